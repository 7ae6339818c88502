"""Labels and tooltips in Blender's words and spelling. Saved names and scripts' arguments keep the engine's."""

import re

from ..engine.graph.declaration import label_of
from ..engine.graph.parameters import Parameter

_WORDS = {
    "anticlockwise": "counterclockwise",
    "analyse": "analyze",
    "centred": "centered",
    "centre": "center",
    "chequer": "checker",
    "colour": "color",
    "grey": "gray",
    "lattice": "grid",
    "metre": "meter",
    "mitre": "miter",
    "neighbour": "neighbor",
    "optimise": "optimize",
    "primary texton": "element",
    "storey": "floor",
    "texton": "element",
}
# An ending such as .textons, or a name in a script, is not a word.
_FOUND = re.compile(rf"(?<![._])({'|'.join(_WORDS)})", re.IGNORECASE)
_ACRONYMS = {"Csg": "CSG"}


def spelled(text: str) -> str:
    def replaced(found: re.Match[str]) -> str:
        word = _WORDS[found[0].lower()]
        return word.capitalize() if found[0][0].isupper() else word

    return re.sub(r"\b([Aa]) (?=[Ee]lement)", r"\1n ", _FOUND.sub(replaced, text))


def caption_of(name: str) -> str:
    """Of an identifier such as line_width. A name that the user typed with capitals or spaces stays."""
    is_identifier = re.fullmatch(r"[a-z0-9_-]+", name)
    label = spelled(label_of(name).replace("-", " ")) if is_identifier else name
    return _ACRONYMS.get(label, label)


def parameter_caption(parameter: Parameter) -> str:
    return caption_of(parameter.node) if parameter.is_named else f"{parameter.node}: {caption_of(parameter.key)}"
