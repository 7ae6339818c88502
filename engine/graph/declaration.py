"""A node is declared once, as a function. Its sockets, menu entry, JSON form and reference row follow from that."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..expr.core import Expr, as_expr, in_order
from ..expr.functions import maximum, nearest
from ..expr.operations import Op
from .sockets import LARGEST_NUMBER, Input, Kind, Setting, Several, Tint


class Evaluation(NamedTuple):
    node: str = ""
    trust_scripts: bool = False


evaluating: ContextVar[Evaluation] = ContextVar("evaluating", default=Evaluation())  # noqa: B039 (immutable)

# For each kind that has no value of its own: the class that its links carry, and what a muted node gives.
CARRIER: dict[Kind, type] = {}
NOTHING: dict[Kind, Any] = {}
WHOLE_PREFIX = "whole:"
GROUP_TYPES = GROUP, GROUP_INPUT, GROUP_OUTPUT = "group", "group_input", "group_output"


@dataclass(frozen=True)
class Declaration:
    type: str
    label: str
    category: str
    description: str
    function: Callable[..., Any]
    inputs: Mapping[str, Input]
    settings: Mapping[str, Setting]
    outputs: Mapping[str, Kind]
    more_inputs: Callable[[Mapping[str, Any]], Mapping[str, Input]] | None = None
    several: tuple[str, Input] | None = None

    @property
    def names_parameter(self) -> bool:
        """Whether the node's own name is the name of its one value."""
        return self.category == "Parameters"

    @property
    def is_output(self) -> bool:
        return self.type == GROUP_OUTPUT or (self.category == "Output" and not self.outputs)

    @property
    def trees(self) -> tuple[str, ...]:
        """The kinds of tree that it belongs in. A solid's profiles and reliefs are made of pattern nodes."""
        if Kind.SOLID in (*self.outputs.values(), *(spec.kind for spec in self.inputs.values())):
            return ("solid",)
        return ("pattern",) if self.category == "Output" else ("pattern", "solid")

    def numbered(self, keys: Iterable[str]) -> list[str]:
        """Those keys that belong to the input of any number, in order."""
        form = re.compile(f"{self.several[0]}_[1-9][0-9]{{0,5}}") if self.several else None
        return sorted((key for key in keys if form and form.fullmatch(key)), key=lambda key: (len(key), key))

    def next_key(self, keys: Iterable[str]) -> str:
        """For one more link to the input of any number."""
        assert self.several
        last = self.numbered(keys)[-1:]
        return f"{self.several[0]}_{int(last[0].rpartition('_')[2]) + 1 if last else 1}"

    def inputs_with(self, settings: Mapping[str, Any], keys: Iterable[str] = ()) -> Mapping[str, Input]:
        """Numbered inputs among `keys` come after the other links."""
        inputs = {**self.inputs, **self.more_inputs(settings)} if self.more_inputs else self.inputs
        if not self.several or not (numbered := self.numbered(keys)):
            return inputs
        links = {key: spec for key, spec in inputs.items() if not spec.kind.has_value}
        return {**links, **dict.fromkeys(numbered, self.several[1]), **inputs}

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Run the node on symbolic or plain values, with the defaults for the rest."""
        keys = [*self.inputs, *self.settings]
        if len(args) > len(keys):
            raise TypeError(f"{self.type}() takes at most {len(keys)} arguments")
        given = dict(zip(keys, args, strict=False)) | named
        arguments = {key: spec.checked(given.pop(key, spec.default)) for key, spec in self.settings.items()}
        for key, spec in self.inputs_with(arguments).items():
            arguments[key] = _symbolic(given.pop(key, spec.default), spec, f"{self.type}(): {key}")
        if self.several:
            name, spec = self.several
            links = [*given.pop(name, ()), *map(given.pop, self.numbered(given))]
            checked = (_symbolic(link, spec, f"{self.type}(): {name}") for link in links)
            arguments[name] = tuple(link for link in checked if link is not NOTHING[spec.kind])
        if given:
            raise TypeError(f"{self.type}() has no input '{next(iter(given))}'")
        return self.function(**arguments)


def _keeps_whole(expr: Expr) -> bool:
    if expr.op is Op.SYMBOL:
        return bool(expr.value.startswith(WHOLE_PREFIX))
    return (
        expr.value % 1 == 0 if expr.op is Op.CONSTANT else expr.op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.MIN, Op.MAX)
    )


def _symbolic(value: Any, spec: Input, where: str) -> Any:
    if not spec.kind.has_value:
        if value is None and spec.optional:
            return NOTHING[spec.kind]
        if not isinstance(value, CARRIER[spec.kind]):
            raise TypeError(f"{where} must be a {spec.kind}")
        return value
    if spec.kind is Kind.COLOUR:
        is_symbolic = isinstance(value, tuple | list) and any(isinstance(part, Expr) for part in value)
        return Tint(*map(as_expr, value if is_symbolic else spec.checked(value)))  # type: ignore[arg-type]
    number = as_expr(value)
    # What is whole anyway stays unrounded, so that it keeps a derivative.
    if spec.kind is Kind.COUNT and not all(map(_keeps_whole, in_order([number]))):
        number = nearest(number)
    return maximum(number, spec.least) if spec.least > -LARGEST_NUMBER else number


DECLARATIONS: dict[str, Declaration] = {}


def specs_of(function: Callable[..., Any]) -> dict[str, Input | Setting]:
    parameters = inspect.signature(function).parameters
    return {key: p.default for key, p in parameters.items() if isinstance(p.default, Input | Setting)}


def node(
    category: str,
    outputs: Mapping[str, Kind],
    *,
    label: str = "",
    specs: Mapping[str, Input | Setting] | None = None,
    more_inputs: Callable[[Mapping[str, Any]], Mapping[str, Input]] | None = None,
) -> Callable[[Callable[..., Any]], Declaration]:
    """Declare a node. Its type is the function's name and its tooltip the docstring; saved files rely on the names."""

    def declare(function: Callable[..., Any]) -> Declaration:
        assert function.__name__ not in DECLARATIONS, f"two nodes have the type {function.__name__}"
        found, defaults = specs or specs_of(function), inspect.signature(function).parameters.items()
        declaration = DECLARATIONS[function.__name__] = Declaration(
            type=function.__name__,
            label=label or label_of(function.__name__),
            category=category,
            description=" ".join((function.__doc__ or "").split()),
            function=function,
            inputs={key: spec for key, spec in found.items() if isinstance(spec, Input)},
            settings={key: spec for key, spec in found.items() if isinstance(spec, Setting)},
            outputs=outputs,
            more_inputs=more_inputs,
            several=next(((key, p.default.each) for key, p in defaults if isinstance(p.default, Several)), None),
        )
        return declaration

    return declare


def label_of(key: str) -> str:
    return key.replace("_", " ").title()
