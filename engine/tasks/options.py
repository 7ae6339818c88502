"""A task's options are declared once, as the fields of an `Options` class.

Checks, flags, batch fields, Blender's properties and the manual's tables all follow from that declaration.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from ..base import limits
from ..base.errors import PliantError
from .devices import DEVICE_NAMES, DEVICES


@dataclass(frozen=True)
class Option:
    """`read` takes a caller's value to the one that the task sees. It raises ValueError unless that is `expected`."""

    kind: str
    description: str
    expected: str
    read: Callable[[Any], Any]
    default: Any = MISSING
    # From a flag's text, for `read`.
    parse: Callable[[str], Any] = str
    metavar: str = "NAME"
    # Where they do not follow from the option's name.
    label: str = ""
    flags: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    count: int = 0
    # By value: its label and its description.
    choices: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # An output's, such as ".png .svg".
    endings: str = ""
    # An input that an output may replace.
    is_replaceable: bool = False

    def checked(self, name: str, value: Any) -> Any:
        try:
            return None if value is None and self.default is None else self.read(value)
        except (ValueError, TypeError):
            raise PliantError(f"{name} must be {self.expected}, not {repr(value)[:80]}") from None


@dataclass(frozen=True, kw_only=True)
class Options:
    """Subclasses check in `__post_init__` what concerns several options."""

    def __post_init__(self) -> None:
        for name, option in self.declared().items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """A class's own come before those that it inherits."""
        found = {own.name: own.metadata["option"] for own in fields(cls) if own.metadata}
        names = (name for base in cls.__mro__ for name in getattr(base, "__annotations__", ()))
        return {name: found[name] for name in names if name in found}

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        declared = cls.declared()
        problems = [f"there is no option '{name}'" for name in arguments if name not in declared]
        problems += [
            f"'{name}' is missing" for name, o in declared.items() if o.default is MISSING and name not in arguments
        ]
        if problems:
            raise PliantError(f"{problems[0]}; it takes {', '.join(declared) or 'none'}")
        return cls(**arguments)

    def values_of(self, group: "type[Options]", **changes: Any) -> dict[str, Any]:
        return {name: getattr(self, name) for name in group.declared()} | changes

    def changed_in(self, group: "type[Options]") -> list[str]:
        return [name for name, option in group.declared().items() if getattr(self, name) != option.default]

    @property
    def needs_torch(self) -> bool:
        return False


def declare(kind: str, description: str, expected: str, read: Callable[[Any], Any], **more: Any) -> Any:
    option = Option(kind, description, expected, read, **more)
    return field(default=option.default, metadata={"option": option})


def _if(holds: object, value: Any) -> Any:
    if not holds:
        raise ValueError
    return value


def _number_in(low: float, high: float, is_whole: bool) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        is_number = isinstance(value, Real) and not isinstance(value, bool) and abs(value) != math.inf
        _if(is_number and low <= value <= high and (not is_whole or value == int(value)), value)
        return int(value) if is_whole else float(value)

    return read


def span_of(low: float, high: float) -> str:
    return "" if low == -math.inf else f" from {low:,.10g}" + (" up" if high == math.inf else f" to {high:,.10g}")


def number(default: float | None, low: float, high: float, description: str, **more: Any) -> Any:
    read, settings = _number_in(low, high, False), {"parse": float, "metavar": "N", "low": low, "high": high}
    return declare("number", description, f"a number{span_of(low, high)}", read, default=default, **settings | more)


def whole(default: int | None, low: float, high: float, description: str, **more: Any) -> Any:
    read, settings = _number_in(low, high, True), {"parse": int, "metavar": "N", "low": low, "high": high}
    return declare(
        "whole", description, f"a whole number{span_of(low, high)}", read, default=default, **settings | more
    )


def random_seed(description: str = "The same seed gives the same result") -> Any:
    def read(value: Any) -> int:
        return int(_number_in(-math.inf, math.inf, True)(value)) % 2**64

    return declare("whole", description, "a whole number", read, default=0, parse=int, metavar="N")


def switch(description: str, default: bool = False) -> Any:
    def read(value: Any) -> bool:
        return bool(_if(value is None or isinstance(value, Integral | np.bool_), value))

    return declare("switch", description, "true or false", read, default=default)


def choice(description: str, choices: Mapping[str, tuple[str, str]], **more: Any) -> Any:
    """The first is the default. Saved files rely on their order."""
    settings = {"default": next(iter(choices)), "choices": choices, "metavar": "|".join(choices)}
    return declare(
        "choice", description, " or ".join(choices), lambda value: _if(value in choices, value), **settings | more
    )


def torch_device(default: str, description: str) -> Any:
    choices = {name: about for name, about in DEVICES.items() if name != "auto" or name == default}
    settings = {"default": default, "choices": choices, "metavar": "|".join(choices)}
    return declare(
        "choice", description, " or ".join(choices), lambda name: _if(DEVICE_NAMES.fullmatch(name), name), **settings
    )


def text(default: Any, description: str, **more: Any) -> Any:
    return declare(
        "text", description, "text", lambda value: _if(isinstance(value, str), value), default=default, **more
    )


def _path(value: Any) -> Any:
    return _if(isinstance(value, str | os.PathLike), value)


def path(metavar: str, description: str, default: Any = MISSING, **more: Any) -> Any:
    """A file or a folder to read. Without a default, it is one of the command's plain arguments."""
    return declare("path", description, "a path", _path, default=default, metavar=metavar, **more)


def output_file(endings: str, description: str, default: Any = MISSING) -> Any:
    metavar, flags = ("OUT", ("-o", "--output")) if default is MISSING else ("FILE", ())
    return path(metavar + "|".join(endings.split()), description, default, endings=endings, flags=flags)


def _listed(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, str | os.PathLike) else tuple(value if value is not None else ())


def several(metavar: str, description: str, **more: Any) -> Any:
    """Names or paths. Its flag is repeated, unless it takes a `count` of them."""

    def read(values: Any) -> tuple[Any, ...]:
        return tuple(map(_path, _listed(values)))

    return declare("several", description, "a list of texts", read, default=(), metavar=metavar, **more)


def numbers(
    default: Iterable[float] | None, low: float, high: float, description: str, is_whole: bool = False, **more: Any
) -> Any:
    """As text, they have commas between them."""
    count, one = more.get("count", 0), _number_in(low, high, is_whole)

    def read(value: Any) -> tuple[Any, ...]:
        parts = map(float, value.replace(",", " ").split()) if isinstance(value, str) else value
        found = tuple(map(one, parts))
        return tuple(_if(count in (0, len(found)), found))

    expected = f"{count or 'a list of'} {'whole ' * is_whole}numbers{span_of(low, high)}"
    return declare("numbers", description, expected, read, default=default, low=low, high=high, **more)


def points(count: int, description: str) -> Any:
    """Pairs of numbers or "X,Y" texts, or all their numbers in a row, which is how the task sees them."""

    def read(value: Any) -> tuple[float, ...]:
        parts = [value] if isinstance(value, str) else value
        found = [
            number
            for part in parts
            for number in (
                map(float, part.replace(",", " ").split()) if isinstance(part, str) else np.ravel(part).tolist()
            )
        ]
        return tuple(_if(len(found) == 2 * count, map(_number_in(-1e7, 1e7, False), found)))

    return declare(
        "points", description, f"{count} points, each as X,Y", read, default=None, metavar="X,Y", count=count
    )


def pixel_size(default: tuple[int, int] | None, description: str) -> Any:
    low, most = 1, limits.PICTURE_PIXELS

    def read(value: Any) -> tuple[int, int]:
        sides = map(int, value.lower().split("x")) if isinstance(value, str) else value
        width, height = map(_number_in(low, limits.RENDER_SIDE, True), sides)
        if width * height > most:
            raise PliantError(f"the size {width}x{height} is more than the limit of {most:,} pixels")
        return width, height

    expected = f"a width and a height{span_of(low, limits.RENDER_SIDE)}, such as 1024x768"
    return declare(
        "size", description, expected, read, default=default, metavar="WxH", low=low, high=limits.RENDER_SIDE
    )
