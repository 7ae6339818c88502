"""The torch back end: expressions as tensor operations, on any device, differentiable by autograd."""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor

from . import uint32
from .core import Expr, in_order
from .operations import HASH_FACTORS, LARGEST_EXPONENT, Op


class TorchProgram:
    """Evaluates outputs for tensors of the symbols, which broadcast against each other."""

    def __init__(self, outputs: Sequence[Expr], dtype: torch.dtype = torch.float64, device: str = "cpu") -> None:
        self._outputs = list(outputs)
        self._ordered = in_order(outputs)
        self._last_use = {arg: expr for expr in self._ordered for arg in expr.args if arg not in self._outputs}
        self._fixed = {
            expr: torch.tensor(
                expr.value if expr.op is Op.CONSTANT else memoryview(expr.value).cast("d").tolist(),
                dtype=dtype,
                device=device,
            )
            for expr in self._ordered
            if expr.op in (Op.CONSTANT, Op.LOOKUP)
        }

    def __call__(self, symbols: Mapping[Expr, Tensor]) -> list[Tensor]:
        values: dict[Expr, Tensor] = {}
        for expr in self._ordered:
            args = [values[arg] for arg in expr.args]
            if expr.op is Op.SYMBOL:
                values[expr] = symbols[expr]
            elif expr.op is Op.CONSTANT:
                values[expr] = self._fixed[expr]
            elif expr.op is Op.LOOKUP:
                table = self._fixed[expr]
                values[expr] = table[args[0].detach().nan_to_num().clamp(0, len(table) - 1).long()]
            elif expr.op is Op.NEAREST:
                values[expr] = _nearest(expr.value, args)
            else:
                values[expr] = _OPERATIONS[expr.op](*args)
            for arg in expr.args:
                if self._last_use.get(arg) is expr:
                    values.pop(arg, None)
        return [values[output] for output in self._outputs]


def _nearest(table: bytes, place: Sequence[Tensor]) -> Tensor:
    """A label has no derivative, so the search runs on the processor, outside autograd."""
    from ..geometry.triangles import nearest_labels

    points = torch.stack(torch.broadcast_tensors(*place), dim=-1).detach()
    labels = nearest_labels(table, points.reshape(-1, 3).cpu().numpy())
    return points.new_tensor(labels).reshape(points.shape[:-1])


def _where_defined(defined: Tensor, function: Callable[..., Tensor], *args: Tensor) -> Tensor:
    """Zero elsewhere. The operands are masked too, or autograd would carry NaN out of the unused branch."""
    return torch.where(defined, function(*(torch.where(defined, arg, 1.0) for arg in args)), 0.0)


def _hash(first: Tensor, second: Tensor) -> Tensor:
    mask = 0xFFFFFFFF
    bits = (first.floor().long() * HASH_FACTORS[0] + 1) & mask
    bits = ((bits ^ (bits >> 15)) + second.floor().long()) & mask
    for factor in HASH_FACTORS[1:]:
        bits = (bits * factor) & mask
        bits = bits ^ (bits >> 15)
    return (((bits * HASH_FACTORS[0]) & mask) >> 8).to(first.dtype)


def _power(base: Tensor, exponent: Tensor) -> Tensor:
    defined = (base > 0) | ((base < 0) & (exponent == exponent.floor())) | ((base == 0) & (exponent >= 0))
    # A negative base has a power at whole exponents only, so no derivative by the exponent.
    return _where_defined(defined, torch.pow, base, torch.where(base > 0, exponent, exponent.detach()))


def _whole(number: Tensor) -> Tensor:
    return number.detach().floor().long()


def _perlin(*place: Tensor) -> Tensor:
    cell = [_whole(t.clamp(-uint32.FARTHEST_CELL, uint32.FARTHEST_CELL)) + uint32.jenkins_seed(3) for t in place]
    slopes = place[0].new_tensor(uint32.SLOPES)

    def slope_at(corner: tuple[int, ...]) -> Sequence[Tensor]:
        return slopes[uint32.jenkins(*(whole + side for whole, side in zip(cell, corner, strict=True))) & 15].unbind(-1)

    noise: Tensor = uint32.gradient_noise([t - t.detach().floor() for t in place], slope_at)
    return noise


_OPERATIONS: dict[Op, Callable[..., Tensor]] = {
    Op.ADD: torch.add,
    Op.SUBTRACT: torch.sub,
    Op.MULTIPLY: torch.mul,
    Op.DIVIDE: lambda a, b: a / torch.where(b != 0, b, torch.inf),
    Op.NEGATE: torch.neg,
    Op.ABS: torch.abs,
    Op.SQRT: lambda a: _where_defined(a > 0, torch.sqrt, a),
    Op.MIN: lambda a, b: torch.where(b < a, b, a),
    Op.MAX: lambda a, b: torch.where(a < b, b, a),
    Op.FLOOR: lambda a: a.detach().floor(),
    Op.MOD: lambda a, b: _where_defined(b != 0, lambda a, b: a - b * (a / b).detach().floor(), a, b),
    Op.SIN: torch.sin,
    Op.COS: torch.cos,
    Op.ATAN2: lambda y, x: _where_defined((x != 0) | (y != 0), torch.atan2, y + 0.0, x),
    Op.EXP: lambda a: a.clamp(max=LARGEST_EXPONENT).exp(),
    Op.LOG: lambda a: _where_defined(a > 0, torch.log, a),
    Op.POWER: _power,
    Op.LESS: lambda a, b: (a < b).to(a.dtype),
    Op.SELECT: lambda condition, a, b: torch.where(condition > 0, a, b),
    Op.HASH: _hash,
    Op.XOR: lambda a, b: ((_whole(a) ^ _whole(b)) & uint32.MASK).to(a.dtype),
    Op.FLOAT_BITS: lambda a: ((a.detach() + 0.0).float().view(torch.int32).long() & uint32.MASK).to(a.dtype),
    Op.JENKINS: lambda *keys: uint32.jenkins(*map(_whole, keys)).to(keys[0].dtype),
    Op.PERLIN: _perlin,
}
