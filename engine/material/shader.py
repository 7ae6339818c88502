"""A shader tree as plain data: flat, with its groups, reroutes and muted nodes resolved."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..base.arrays import Array
from ..base.errors import PliantError

# {"node": index, "output": name}, {"parameters": names}, {"constant": numbers} or {"baked": index, "numbers": 1 or 3}
Source = dict[str, Any]

_WIDEST_SLIDER = 1_000


@dataclass
class Parameter:
    """One number. `scale` is how the search spaces it: "linear", "log", "turn" (it wraps) or "colour" (as sRGB).

    Parts of one vector or colour share a `socket`. The positions of one ramp's stops share a `ramp`. The `role` of
    a Bump's distance or a Displacement's scale is "depth".
    """

    name: str
    socket: str
    node: str
    value: float
    low: float
    high: float
    scale: str = "linear"
    locked: bool = False
    ramp: str = ""
    role: str = ""

    def include(self, value: float) -> None:
        """Widens the range to hold a value."""
        if self.scale == "turn":
            shift = math.floor((value - self.low) / (self.high - self.low)) * (self.high - self.low)
            if not self.low <= value <= self.high:
                self.low, self.high = self.low + shift, self.high + shift
            return
        self.low, self.high = min(self.low, value), max(self.high, value)
        if (self.scale == "log" and self.low <= 0) or (self.scale == "colour" and self.low < 0):
            self.scale = "linear"

    def set_range(self, low: float, high: float) -> None:
        """A value outside it is moved inside by the fit."""
        is_spaced = (self.scale == "log" and low > 0) or (self.scale == "colour" and low >= 0)
        is_whole_turn = self.scale == "turn" and math.isclose(high - low, self.high - self.low, rel_tol=1e-4)
        self.low, self.high, self.scale = low, high, self.scale if is_spaced or is_whole_turn else "linear"

    def keep_to_slider(self, least: float, most: float, used_by: str) -> None:
        """A group's input has the limits that its maker gave it. They say more than a guess about a Math node does."""
        if used_by in ("Math", "MapRange", "Clamp") and most - least < _WIDEST_SLIDER:
            self.set_range(least, most)
        elif least > self.low or most < self.high:
            self.set_range(max(least, self.low), min(most, self.high))
        self.include(self.value)


@dataclass
class Shader:
    """Each node is {"name", "type", "settings", "inputs"}, and comes after those that feed it.

    `baked` holds linear pictures, top row first, of the nodes that have no implementation.
    `is_colour` is false for a socket such as Roughness, whose pictures hold plain numbers and not sRGB.
    `maps` are the surface's roughness, metallic and height, where the output is its colour.
    """

    name: str
    nodes: list[dict[str, Any]]
    output: Source
    is_colour: bool
    parameters: dict[str, Parameter]
    warnings: list[str] = field(default_factory=list)
    baked: list[Array] = field(default_factory=list)
    # The parameters that cannot be unlocked, and why.
    held: dict[str, str] = field(default_factory=dict)
    maps: dict[str, Source] = field(default_factory=dict)

    def reached(self) -> list[Source]:
        """All that the output and the maps are made of."""
        sources, seen = [self.output, *self.maps.values()], set()
        for source in sources:
            if "node" in source and source["node"] not in seen:
                seen.add(source["node"])
                sources += self.nodes[source["node"]]["inputs"].values()
        return sources

    def showing(self, key: str = "") -> "Shader":
        """Only the output, or one of the maps in its place, and the parameters that reach it."""
        own = replace(self, output=self.maps.get(key, self.output), is_colour=self.is_colour and not key, maps={})
        names = {name for source in own.reached() for name in source.get("parameters", ())}
        return replace(own, parameters={name: p for name, p in self.parameters.items() if name in names})

    def extended(
        self, kind: str, settings: dict[str, Any], inputs: dict[str, Source], output: str, more: dict[str, Parameter]
    ) -> "Shader":
        """With one more node, which gives the output, and more parameters. None of it is in the material."""
        nodes = [*self.nodes, {"name": "", "type": kind, "settings": settings, "inputs": inputs}]
        return replace(
            self, nodes=nodes, output={"node": len(self.nodes), "output": output}, parameters=self.parameters | more
        )

    def named(self, name: str) -> list[Parameter]:
        """By a number's name, its socket's or its node's."""
        found = [p for p in self.parameters.values() if name in (p.name, p.socket, p.node)]
        if not found:
            known = ", ".join(dict.fromkeys(p.socket for p in self.parameters.values()))
            raise PliantError(f"material '{self.name}' has no parameter named '{name}'; there are {known}")
        return found

    def lock(self, names: Iterable[str], locked: bool = True) -> None:
        for name in [names] if isinstance(names, str) else names:
            for parameter in self.named(name):
                if not locked and parameter.name in self.held:
                    raise PliantError(f"'{parameter.name}' cannot be unlocked: {self.held[parameter.name]}")
                parameter.locked = locked

    def set_values(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            if name not in self.held:
                self.parameters[name].value = value
                self.parameters[name].include(value)

    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    def to_message(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if name != "baked"}
        plain["parameters"] = [asdict(parameter) for parameter in self.parameters.values()]
        return {"shader": plain, **{f"baked {n}": picture for n, picture in enumerate(self.baked)}}

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> "Shader":
        parameters = {entry["name"]: Parameter(**entry) for entry in message["shader"]["parameters"]}
        baked = [message[f"baked {n}"] for n in range(sum(key.startswith("baked ") for key in message))]
        return cls(**{**message["shader"], "parameters": parameters, "baked": baked})
