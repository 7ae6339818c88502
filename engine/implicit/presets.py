"""Ready-made solids. Each is an ordinary tree that names its meaningful numbers and locks the rest."""

from collections.abc import Callable

from ..graph.builder import arrange
from ..graph.graph import Graph, Source
from .builder import SolidBuilder
from .locomotive import locomotive


def csg(tree: SolidBuilder) -> Source:
    """A ball cut to a cube and drilled along the three axes."""
    side, hole = tree.number("cube_side", 1.5, 0.2, 4), tree.number("hole_radius", 0.5, 0, 1.5)
    ball = tree.add("sphere", radius=tree.number("sphere_radius", 1, 0.1, 3), colour=tree.colour("ball", "#457b9d"))
    cube = tree.add("box", width=side, depth=side, height=side, colour=tree.colour("cube", "#e63946"))
    drill = tree.add("cylinder", radius=hole, height=tree.times(side, 2), colour=tree.colour("holes", "#f1c453"))
    drills = tree.union(drill, tree.turned(drill, x=90), tree.turned(drill, y=90))
    return tree.cut(tree.add("solid_intersection", first=ball, second=cube), drills)


def cup(tree: SolidBuilder) -> Source:
    """A cup that stands on the ground, with its handle toward +x."""
    height, radius = tree.number("height", 1, 0.3, 3), tree.number("radius", 0.45, 0.2, 1.5)
    wall, grip = tree.number("wall", 0.06, 0.02, 0.18), tree.number("handle_thickness", 0.055, 0.02, 0.1)
    glaze, middle = tree.colour("glaze", "#2a9d8f"), tree.times(height, 0.5)
    body = tree.add("cylinder", radius=radius, height=height, rounding=tree.times(wall, 0.4), colour=glaze)
    # The handle and its blend never reach past the base or the rim.
    span = tree.math("minimum", tree.number("handle", 0.28, 0.1, 1), tree.minus(tree.times(height, 0.46), grip))
    ring = tree.moved(tree.turned(tree.add("torus", radius=span, tube_radius=grip, colour=glaze), x=90), x=radius)
    handle = tree.cut(ring, tree.turned(tree.add("half_space", colour=glaze), y=90))
    blend = tree.math("minimum", tree.number("blend", 0.06, 0, 0.15), tree.minus(middle, tree.plus(span, grip)))
    whole = tree.union(body, handle, join="smooth", radius=blend)
    hollow = tree.add(
        "cylinder",
        radius=tree.minus(radius, wall),
        height=height,
        rounding=wall,
        colour=tree.colour("inside", "#f4f1de"),
    )
    hollow = tree.moved(tree.union(hollow, tree.moved(hollow, z=middle)), z=wall)
    return tree.moved(tree.cut(whole, hollow, join="smooth", radius=tree.times(wall, 0.4)), z=middle)


def sofa(tree: SolidBuilder) -> Source:
    """A sofa with soft joins, a row of cushions and four legs."""
    width, depth = tree.number("width", 1.8, 0.7, 4), tree.number("depth", 0.9, 0.6, 1.8)
    legs, seat = tree.number("leg_height", 0.14, 0.03, 0.5), tree.number("seat_height", 0.2, 0.1, 0.5)
    back, arms = tree.number("back_height", 0.75, 0.4, 1.5), tree.number("arm_height", 0.5, 0.2, 1.2)
    arm_width, cushion = tree.number("arm_width", 0.22, 0.1, 0.6), tree.number("cushion_height", 0.16, 0.08, 0.4)
    count, cloth = tree.count("cushions", 3, 1, 8), tree.colour("cloth", "#c8553d")
    half_depth = tree.times(depth, 0.5)
    arm_middle = tree.times(tree.plus(width, arm_width), 0.5)

    def block(x: Source, y: Source | float, z: Source, colour: Source = cloth) -> Source:
        return tree.standing("box", z, width=x, depth=y, rounding=0.06, colour=colour)

    frame = tree.union(
        block(tree.plus(width, arm_width), depth, seat),
        tree.moved(block(tree.plus(width, arm_width), 0.22, back), y=tree.minus(half_depth, 0.11)),
    )
    sides = tree.add("solid_mirror", solid=tree.moved(block(arm_width, depth, arms), x=arm_middle))
    frame = tree.add("solid_union", first=frame, second=sides, join="smooth", radius=tree.number("blend", 0.04, 0, 0.3))
    pitch = tree.math("divide", width, count)
    pad = block(tree.minus(pitch, 0.02), tree.minus(depth, 0.2), cushion, tree.colour("cushion_cloth", "#f2c57c"))
    pad = tree.moved(pad, x=tree.times(tree.minus(pitch, width), 0.5), y=-0.12, z=tree.minus(seat, 0.02))
    pads = tree.add("linear_repeat", solid=pad, count=count, x=pitch)
    wood = tree.colour("wood", "#5e3c2b")
    leg = tree.standing("cone", tree.plus(legs, 0.03), radius=0.03, top_radius=0.055, colour=wood)
    leg = tree.moved(leg, x=tree.minus(arm_middle, 0.02), y=tree.minus(half_depth, 0.12))
    four = tree.add("solid_mirror", solid=tree.add("solid_mirror", solid=leg), axis="y")
    return tree.union(tree.moved(tree.union(frame, pads), z=legs), four)


def robot_arm(tree: SolidBuilder) -> Source:
    """An arm with a turntable, three joints in a chain, and a gripper."""
    paint, steel = tree.colour("paint", "#f48c06"), tree.colour("steel", "#495057")

    def jointed(carried: Source, length: float, thickness: float, angle: Source) -> Source:
        link = tree.standing("box", length, width=thickness, depth=thickness, rounding=0.3 * thickness, colour=paint)
        hub = tree.add("cylinder", radius=0.75 * thickness, height=1.4 * thickness, rounding=0.02, colour=steel)
        return tree.turned(tree.union(link, tree.turned(hub, x=90), tree.moved(carried, z=length)), y=angle)

    finger = tree.standing("box", 0.24, width=0.04, depth=0.1, rounding=0.015, colour=steel)
    fingers = tree.add("solid_mirror", solid=tree.moved(finger, x=tree.number("grip", 0.1, 0.025, 0.15)))
    hand = tree.union(tree.add("box", width=0.36, depth=0.13, height=0.07, rounding=0.02, colour=paint), fingers)
    wrist = jointed(hand, 0.3, 0.13, tree.angle("wrist", 35, -110, 110))
    elbow = jointed(wrist, 0.8, 0.17, tree.angle("elbow", 75, -140, 140))
    shoulder = jointed(elbow, 1.0, 0.22, tree.angle("shoulder", -20, -90, 90))
    turret = tree.standing("cone", 0.42, radius=0.34, top_radius=0.16, colour=paint)
    turning = tree.turned(tree.union(turret, tree.moved(shoulder, z=0.45)), z=tree.angle("turntable"))
    bolt = tree.standing("prism", 0.14, radius=0.045, colour=steel)
    bolts = tree.add("radial_repeat", solid=bolt, count=6, radius=0.42)
    return tree.union(tree.standing("cylinder", 0.1, radius=0.52, rounding=0.02, colour=steel), bolts, turning)


_HOLES = (
    (-0.3, -0.02, 0.3, 0.13),
    (0.15, 0.03, 0.52, 0.1),
    (0.42, -0.03, 0.2, 0.15),
    (-0.62, 0.02, 0.58, 0.09),
    (-0.1, 0.25, 0.7, 0.12),
    (0.4, 0.5, 0.72, 0.16),
    (0.05, 0.02, 0.1, 0.07),
)


def cheese(tree: SolidBuilder) -> Source:
    """A wedge with holes that merge, break through and vanish as they are dragged."""
    flesh = tree.colour("flesh", "#ffd166")
    wheel = tree.standing(
        "cylinder",
        tree.number("height", 0.7, 0.2, 2),
        radius=tree.number("radius", 1.7, 0.8, 3),
        rounding=0.08,
        colour=tree.colour("rind", "#f4a259"),
    )
    knife = tree.turned(tree.add("half_space", colour=flesh), x=-90)
    other_side = tree.turned(knife, z=tree.plus(tree.angle("slice", 42, 15, 170), 180))
    wedge = tree.moved(tree.cut(wheel, tree.union(knife, other_side)), x=-0.95)
    holes = [
        tree.moved(
            tree.add("sphere", radius=tree.number(f"hole_{n}_radius", radius, 0.01, 0.6), colour=flesh),
            *(tree.number(f"hole_{n}_{axis}", at, -2, 2.5) for axis, at in zip("xyz", centre, strict=True)),
        )
        for n, (*centre, radius) in enumerate(_HOLES, 1)
    ]
    return tree.cut(wedge, tree.union(*holes), join="smooth", radius=tree.number("blend", 0.02, 0, 0.15))


def house(tree: SolidBuilder) -> Source:
    """A crooked house, twisted and bent."""
    width, depth = tree.number("width", 1.1, 0.8, 2.5), tree.number("depth", 1.0, 0.8, 2.5)
    height, pitch = tree.number("height", 1.6, 1.2, 3), tree.number("roof_height", 0.7, 0.2, 1.5)
    front, trim = tree.times(depth, -0.5), tree.colour("trim", "#6d4c41")
    walls = tree.standing(
        "box", height, width=width, depth=depth, rounding=0.01, colour=tree.colour("walls", "#f4e9cd")
    )
    side = tree.number("window_size", 0.22, 0.1, 0.3)
    pane = tree.add("box", width=side, depth=0.12, height=side, colour=tree.colour("glass", "#3d5a80"))
    across, storey = tree.number("window_spacing", 0.46, 0.34, 1.6), tree.number("storey", 0.42, 0.34, 1.2)
    pane = tree.moved(pane, x=tree.times(across, -0.5), y=front, z=0.86)
    panes = tree.add("grid_repeat", solid=pane, columns=2, rows=1, layers=2, spacing_x=across, spacing_z=storey)
    door = tree.add("box", width=tree.number("door_width", 0.3, 0.15, 0.6), depth=0.12, height=1.1, rounding=0.03)
    door = tree.add("paint", solid=tree.moved(door, x=tree.number("door_x", 0, -0.9, 0.9), y=front), colour=trim)
    gable = tree.add("prism", sides=3, radius=1, height=1, colour=tree.colour("roof", "#bc4749"))
    gable = tree.moved(tree.turned(gable, x=90), z=0.5)
    spans = tree.times(tree.plus(width, 0.3), 3**-0.5), tree.plus(depth, 0.2), tree.times(pitch, 2 / 3)
    roof = tree.add("scale", solid=gable, x=spans[0], y=spans[1], z=spans[2])
    stack = tree.standing("box", tree.number("chimney_height", 0.75, 0.2, 1.8), width=0.18, depth=0.18, colour=trim)
    top = tree.moved(tree.union(roof, tree.moved(stack, x=0.28, y=0.15, z=0.02)), z=tree.minus(height, 0.01))
    whole = tree.union(tree.cut(walls, tree.union(tree.add("solid_mirror", solid=panes, axis="y"), door)), top)
    twisted = tree.add("twist", solid=whole, angle=tree.angle("twist", 14, -70, 70))
    return tree.add("bend", solid=twisted, angle=tree.angle("bend", 9, -35, 35))


_RECIPES: dict[str, Callable[[SolidBuilder], Source]] = {
    recipe.__name__.replace("_", "-"): recipe for recipe in (csg, cup, sofa, robot_arm, cheese, house, locomotive)
}


def descriptions() -> dict[str, str]:
    return {name: recipe.__doc__ or "" for name, recipe in _RECIPES.items()}


def build(name: str) -> Graph:
    tree = SolidBuilder()
    tree.add("solid_output", solid=_RECIPES[name](tree))
    arrange(tree.graph)
    return tree.graph
