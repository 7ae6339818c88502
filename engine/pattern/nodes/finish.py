"""The Finish node: relief and gloss, which the maps and the shader nodes show."""

from ...expr.core import Expr
from ...graph.declaration import node
from ...graph.sockets import Choice, Length, Number
from ..model import IN_PLACE, Finish, Finished, Pattern
from .sockets import PATTERN, Incoming

_PARTS = {"shapes": ("fill", "stroke"), "fills": ("fill",), "strokes": ("stroke",), "ground": ("ground",)}


@node("Output", PATTERN)
def finish(
    pattern: Pattern = Incoming("What to finish; a Finish node nearer to a shape overrules this one"),
    height: Expr = Length(0.003, -0.05, 0.05, "How high the top stands; below 0 it is engraved", locked=True),
    edge: Expr = Length(0.005, 0, 0.05, "The width of a bevelled or round edge", locked=True),
    rise: Expr = Length(0.0, -0.01, 0.01, "How much higher each shape node stands than the one before", locked=True),
    tilt: Expr = Number(0.0, -0.5, 0.5, "The slope up toward each shape's lower end, as on a roof", locked=True),
    roughness: Expr = Number(0.4, 0, 1, "0 is a mirror and 1 is matt", locked=True),
    metallic: Expr = Number(0.0, 0, 1, "1 for bare metal", locked=True),
    profile: str = Choice(("round", "bevel", "pillow", "flat"), "The edge's cross-section; a pillow spans the shape"),
    part: str = Choice(tuple(_PARTS), "What gets this finish"),
) -> Pattern:
    """Gives shapes, or the ground, a height, an edge profile, roughness and metal."""
    chosen = Finish(profile, height, edge, tilt, roughness, metallic)
    return Finished(pattern, IN_PLACE, chosen, _PARTS[part], rise)
