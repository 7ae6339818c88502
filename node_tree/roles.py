"""What a named parameter does: its tooltip, by the words of its name, and its heading, by what it feeds.

Blender's tooltips belong to a socket's type, so each role has a type. Saved files rely on these keys.
"""

import re
from typing import Any

_SIZES = {
    "radius": "Distance from this part's center to its edge",
    "width": "How wide this part is",
    "height": "How tall this part is",
    "length": "How long this part is",
    "side": "Length of each side",
    "size": "How large this part is",
    "x": "Where this part lies along X",
    "y": "Where this part lies along Y",
}
ROLES = {
    "parameter": _SIZES
    | {
        "spacing": "Distance from one repeat to the next",
        "spacing_x": "Distance from one repeat to the next, along a row",
        "spacing_y": "Distance from one row to the next",
        "row_shift": "How far every second row is shifted, as a share of the spacing",
        "shear": "How far each row slides past the one below, as a share of the spacing",
        "line_width": "Thickness of the lines",
        "edge_width": "Thickness of the outline on each side of the lines",
        "corner": "How rounded the corners are",
        "corner_radius": "How rounded the corners are",
        "gap": "Width of the gaps between shapes",
        "mortar": "Width of the joints between bricks",
        "notch": "How far out the star's notches lie, as a share of its radius",
        "offset": "Where this part lies within the repeat, as a share of the spacing",
        "opacity": "How much of what lies below is hidden",
        "stretch": "How much longer the pattern is drawn along one axis",
        "reach": "Distance from the center at which the dots are smallest",
        "largest": "Radius of the dots at the center, as a share of the spacing",
        "pattern_x": "Slides the whole pattern along X",
        "pattern_y": "Slides the whole pattern along Y",
    },
    "length_parameter": _SIZES
    | {
        "z": "Where this part lies along Z",
        "depth": "How deep this part is, from front to back",
        "thickness": "How thick this part is",
        "wall": "Thickness of the wall and the base",
        "handle": "How far the handle stands out",
        "blend": "Size of the fillet where parts meet",
        "rounding": "How rounded the edges are",
        "spacing": "Distance from one copy to the next",
        "storey": "Distance from one row of windows to the next",
        "grip": "How far each finger is from the middle",
        "eaves": "How far the roof overhangs",
        "nose": "How far the boiler's front bulges",
        "base": "Radius at the bottom of this part",
        "flare": "How much this part narrows toward its top; below 0 it widens",
        "mouth": "Radius at the top of this part",
    },
    "angle_parameter": {
        "rotation": "Rotates the whole pattern",
        "turn": "Rotates these shapes, each in its place",
        "bend": "How far the solid is bent",
        "arch": "How far this part is bent",
        "twist": "How far the solid is twisted along its height",
        "slice": "Angle between the two cut faces",
        "turntable": "Rotates the whole arm about Z",
        **dict.fromkeys(("shoulder", "elbow", "wrist"), "How far this joint is bent"),
    },
    "count_parameter": {
        "points": "Number of tips on each star",
        "count": "Number of copies in the first ring",
        "rings": "Number of rings",
        "growth": "How many more copies each ring has than the one inside it",
        "cushions": "Number of cushions",
    },
    "colour": {"ground": "Color behind the shapes"},
}
# In the sidebar's order.
HEADINGS = "Repeat", "Shape", "Blend", "Placement", "Color", "Other"
_BY_CATEGORY = {"Repeats": "Repeat", "Shapes": "Shape", "Solids": "Shape", "Modifiers": "Shape", "Combine": "Shape"}


def role_of(node_type: str, name: str) -> str:
    """By the whole name without its numbers, or else its ending. Empty if it has no known role."""
    words = [word for word in re.split(r"[_ ]", name.lower()) if not word.isdigit()]
    endings = [f"pattern_{name}", *("_".join(words[first:]) for first in range(len(words)))]
    return next((ending for ending in endings if ending in ROLES.get(node_type, ())), "")


def headings_of(tree: Any) -> dict[str, str]:
    """For each Parameter node, the first heading among those of the inputs that it reaches."""
    readers: dict[str, list[Any]] = {}
    for link in tree.links:
        readers.setdefault(link.from_node.name, []).append(link)

    def reached(name: str, seen: set[str]) -> set[str]:
        found = set()
        for link in readers.get(name, ()):
            node = link.to_node
            if node.name in seen:
                continue
            if node.type == "REROUTE" or (hasattr(node, "declaration") and node.declaration.category == "Values"):
                seen.add(node.name)
                found |= reached(node.name, seen)
            elif hasattr(node, "declaration"):
                found.add(_heading(node.declaration, link.to_socket.identifier, readers.get(node.name, ())))
        return found

    named = (node for node in tree.nodes if hasattr(node, "declaration") and node.declaration.names_parameter)
    return {node.name: _first(node, reached(node.name, set())) for node in named}


def _heading(declaration: Any, key: str, onward: Any) -> str:
    if declaration.type in ("transform", "move", "rotate"):
        is_last = any(hasattr(link.to_node, "declaration") and link.to_node.declaration.is_output for link in onward)
        return "Repeat" if key == "scale" else "Placement" if is_last or declaration.type != "transform" else "Shape"
    if declaration.category == "Combine" and key == "radius":
        return "Blend"
    return _BY_CATEGORY.get(declaration.category, "Other")


def _first(node: Any, headings: set[str]) -> str:
    if node.declaration.type == "colour":
        return "Color"
    # A solid's sizes also space its repeats, where a pattern's spacing also sizes its shapes.
    order = ("Shape", *HEADINGS) if node.id_data.kind == "solid" else HEADINGS
    return next((heading for heading in order if heading in headings), "Other")
