"""Reads a material's shaders as maps: one colour, roughness, metallic and height for the whole surface.

Mix and Add Shader become the same sums of their shaders' inputs. What is transparent shows a white ground.
"""

from typing import Any, Protocol

from ...engine.material.shader import Source
from .walk import NUMBER_TYPES, Links, Place

# By the socket that names each.
CHANNELS = {"Base Color": "colour", "Roughness": "roughness", "Metallic": "metallic"}
_MIRRORS = ("BSDF_GLOSSY", "BSDF_ANISOTROPIC", "BSDF_METALLIC")
# Their roughness is not that of a reflection.
_MATT = ("BSDF_DIFFUSE", "BSDF_SHEEN", "BSDF_VELVET", "SUBSURFACE_SCATTERING")
_MIX = {"data_type": "VECTOR", "factor_mode": "UNIFORM", "clamp_factor": True}


class Reader(Protocol):
    def input(self, place: Place, kind: str = "") -> Source: ...
    def added(
        self, name: str, kind: str, settings: dict[str, Any], inputs: dict[str, Source], output: str
    ) -> Source: ...
    def warn(self, place: Place, words: str) -> None: ...


class Surface:
    """A shader that says nothing about a channel gives None, and the others then speak for it."""

    def __init__(self, reader: Reader, links: Links, width: float) -> None:
        self._reader, self._links, self._width = reader, links, width
        self._known: dict[tuple[Place, str], Source | None] = {}

    def channel(self, output: Any, channel: str) -> Source | None:
        """The height is in widths of the picture."""
        found = self._shader(Place((), output.inputs["Surface"]), channel)
        if channel != "height":
            return found
        found = self._sum(found, self._relief(Place((), output.inputs["Displacement"])))
        return found and self._math("DIVIDE", found, {"constant": [self._width]})

    def _math(self, operation: str, first: Source, second: Source) -> Source:
        inputs = {"Value": first, "Value_001": second}
        return self._reader.added("", "Math", {"operation": operation, "use_clamp": False}, inputs, "Value")

    def _sum(self, first: Source | None, second: Source | None) -> Source | None:
        if not (first and second):
            return first or second
        return self._reader.added(
            "", "VectorMath", {"operation": "ADD"}, {"Vector": first, "Vector_001": second}, "Vector"
        )

    def _shader(self, place: Place, channel: str) -> Source | None:
        end = self._links.route(place)[-1]
        if not (end.socket.is_output and end.socket.type == "SHADER"):  # A colour is emitted, and nothing is black.
            if channel != "colour":
                return None
            return self._reader.input(place) if end.socket.type in NUMBER_TYPES else {"constant": [0.0] * 3}
        if (end, channel) not in self._known:
            self._known[end, channel] = self._of_node(end, channel)
        return self._known[end, channel]

    def _of_node(self, place: Place, channel: str) -> Source | None:
        node, reader = place.socket.node, self._reader
        inputs = {socket.name: Place(place.groups, socket) for socket in node.inputs if socket.enabled}
        if node.type in ("MIX_SHADER", "ADD_SHADER"):
            first, second = (self._shader(Place(place.groups, socket), channel) for socket in node.inputs[-2:])
            if node.type == "ADD_SHADER" and channel == "colour":
                return self._sum(first, second)
            if not (first and second) or first == second:
                return first or second
            share = (
                reader.input(Place(place.groups, node.inputs[0]), "Mix")
                if len(node.inputs) > 2
                else {"constant": [0.5]}
            )
            return reader.added(
                "", "Mix", _MIX, {"Factor_Float": share, "A_Vector": first, "B_Vector": second}, "Result_Vector"
            )
        if channel == "height":
            return self._relief(inputs["Normal"]) if "Normal" in inputs else None
        if channel == "roughness":
            return reader.input(inputs["Roughness"]) if "Roughness" in inputs and node.type not in _MATT else None
        if channel == "metallic":
            return (
                reader.input(inputs["Metallic"])
                if "Metallic" in inputs
                else {"constant": [float(node.type in _MIRRORS)]}
            )
        if not (own := inputs.get("Base Color") or inputs.get("Color")):
            reader.warn(place, "has no colour, so it is taken for black")
            return {"constant": [0.0] * 3}
        glow, strength = inputs.get("Emission Color"), inputs.get("Emission Strength")
        glows = (
            glow and strength and glow.socket.is_linked and (strength.socket.is_linked or strength.socket.default_value)
        )
        return self._sum(reader.input(own), reader.input(glow) if glow and glows else None)

    def _relief(self, place: Place) -> Source | None:
        """Behind a Normal or Displacement input. Bumps in a chain add up."""
        end = self._links.route(place)[-1]
        if not end.socket.is_output or end.socket.node.type not in ("BUMP", "DISPLACEMENT"):
            return None
        if (end, "") not in self._known:
            node = end.socket.node
            kind, factors = ("Bump", ("Strength", "Distance")) if node.type == "BUMP" else ("Displacement", ("Scale",))
            height: Source | None = None
            if self._links.route(Place(end.groups, node.inputs["Height"]))[-1].socket.is_output:
                height = {"constant": [-1.0 if getattr(node, "invert", False) else 1.0]}
                for name in ("Height", *factors):
                    height = self._math(
                        "MULTIPLY", height, self._reader.input(Place(end.groups, node.inputs[name]), kind)
                    )
            self._known[end, ""] = self._sum(height, self._relief(Place(end.groups, node.inputs["Normal"])))
        return self._known[end, ""]
