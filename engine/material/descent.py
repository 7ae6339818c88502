"""DiPTeR's fit (Hegardt, 2021): gradient descent in torch from the material as it is."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..base.arrays import Array
from ..expr.core import symbol
from ..expr.derivative import gradient
from ..expr.native import Tape
from ..expr.torch_backend import TorchProgram
from ..tasks.devices import choose_device, memory_advice
from .call import X, Y, dot
from .compiled import CompiledShader, pixel_centres
from .losses import Loss, gram_matrices, squared_bins
from .options import MaterialSettings
from .resnet import ResNet
from .shader import Shader
from .target import Target
from .vgg import Vgg

_SIDE, _NETWORK_SIDE = 200, 224
# Blurs in pixels, and the share of the iterations by which each ends.
_SOFTENING = ((4.0, 0.2), (2.0, 0.4), (1.0, 0.6), (0.0, 1.0))
# A number at the very end of its range may switch its part of the tree off, and would then have no gradient.
_MARGIN = 1e-4
_FULL_PACE = 1.0


class _ByTape(torch.autograd.Function):
    """On a CPU, torch sees the whole compiled shader as one function."""

    @staticmethod
    def forward(context: Any, uniforms: Tensor, renderer: "Renderer") -> Tensor:
        context.uniforms, context.renderer = uniforms.detach().numpy().copy(), renderer
        return torch.from_numpy(renderer.compiled.tape(context.uniforms, renderer.places))

    @staticmethod
    def backward(context: Any, *seeds: Tensor) -> tuple[Tensor, None]:
        varyings = np.vstack([context.renderer.places, seeds[0].numpy()])
        shares = context.renderer.pull_back(context.uniforms, varyings).sum(axis=1)
        return torch.from_numpy(np.append(np.nan_to_num(shares), 0)), None


class Renderer:
    """Differentiable pictures of a compiled shader, by channel, row and column."""

    def __init__(
        self, compiled: CompiledShader, width: int, height: int, device: str = "cpu", eager: bool = False
    ) -> None:
        self.compiled, self.places = compiled, pixel_centres(width, height)
        self._shape, self._device = (3, height, width), device
        self._program = TorchProgram(compiled.shown, device=device) if eager or device != "cpu" else None

    @cached_property
    def pull_back(self) -> Tape:
        seeds = [symbol(f"material seed {channel}") for channel in "RGB"]
        return Tape(
            gradient(dot(seeds, self.compiled.shown), self.compiled.unknowns.symbols),
            self.compiled.uniforms,
            [X, Y, *seeds],
        )

    def __call__(self, units: Tensor, blur: float) -> Tensor:
        uniforms = torch.cat([units, units.new_tensor([blur])])
        if self._program is None:
            return _ByTape.apply(uniforms, self).reshape(self._shape)
        x, y = torch.tensor(self.places, device=self._device)
        symbols = {X: x, Y: y, **dict(zip(self.compiled.uniforms, uniforms.to(self._device), strict=True))}
        return torch.stack([channel.expand_as(x) for channel in self._program(symbols)]).reshape(self._shape)


class Descent:
    def __init__(self, shader: Shader, target: Target, options: MaterialSettings) -> None:
        options = MaterialSettings(**options.values_of(MaterialSettings, device=choose_device(options.device)))
        self._options, self.compiled = options, CompiledShader(shader, soft=not options.hard_edges)
        self._target = target.shrunk(_NETWORK_SIDE if options.uses_network else _SIDE)
        # The hashes need double precision, which Apple's GPUs lack; there only the loss runs on the device.
        renders_on = options.device if options.device.startswith("cuda") else "cpu"
        self._renderer = Renderer(self.compiled, self._target.width, self._target.height, renders_on)
        self._network: Vgg | ResNet | None = None
        if options.loss == "vgg":
            self._network = Vgg(str(options.weights), options.layers, options.device)
        elif options.loss == "resnet":
            self._network = ResNet(options.model, options.download, options.layers, options.device)
        self._losses: dict[float, Loss] = {}

    def _loss(self, units: Tensor, sigma: float = 0.0) -> Tensor:
        options, target = self._options, self._target
        if sigma not in self._losses:
            picture, mask = (
                torch.tensor(array, dtype=torch.float32, device=options.device)
                for array in (target.blurred(sigma).transpose(2, 0, 1), target.mask)
            )
            self._losses[sigma] = (
                gram_matrices(picture, mask, self._network, options.layer_weights)
                if self._network
                else squared_bins(picture, mask, options.bin_size if options.loss == "bins" else 1)
            )
        return self._losses[sigma](self._renderer(units, target.edge_width(sigma)).float().to(options.device))

    @memory_advice()
    def loss(self, units: Array) -> float:
        with torch.no_grad():
            return float(self._loss(torch.tensor(units)))

    @memory_advice()
    def run(self, motion: Array, listener: Callable[[float, Array, float], None]) -> Array:
        """The best setting seen with sharp edges. The listener hears the fraction done, the setting and its loss.

        `motion` is how many cells each number moves a texture by over its range. One step of a period could otherwise
        throw every brick out of place.
        """
        options, unknowns = self._options, self.compiled.unknowns
        best, least = unknowns.start, self.loss(unknowns.start)
        listener(0, best, least)
        units = torch.tensor(best.clip(_MARGIN, 1 - _MARGIN), requires_grad=True)
        optimiser = (
            torch.optim.Adam([units], options.rate, (options.betas[0], options.betas[1]))
            if options.optimiser == "adam"
            else torch.optim.RMSprop([units], options.rate, options.alpha, momentum=options.momentum)
        )
        # A blurred target would teach a loss on textures to drop the grain.
        is_sharp = options.hard_edges or options.uses_network or not self.compiled.textures
        is_paced = not (options.hard_edges or options.uses_network)
        paces = _FULL_PACE / np.maximum(motion, _FULL_PACE) if is_paced else np.ones(len(motion))
        for iteration in range(1, options.iterations + 1):
            if least <= options.threshold:
                break
            fraction = iteration / options.iterations
            sigma = 0.0 if is_sharp else next(sigma for sigma, end in _SOFTENING if fraction <= end)
            optimiser.zero_grad()
            loss = self._loss(units, sigma)
            here, now = units.detach().numpy().copy(), float(loss.detach())
            if not sigma and now < least:
                best, least = here, now
            is_sharp |= now <= options.threshold
            listener(fraction, here, now)
            if loss.requires_grad:
                loss.backward()
                optimiser.step()
            step = np.nan_to_num(units.detach().numpy() - here) * paces * (0.3 if is_paced and fraction > 0.8 else 1)
            with torch.no_grad():
                units.copy_(torch.tensor(unknowns.space.confined(here + step)))
        return best
