"""Outpainting on a torus, as in pAff (Riso, 2024, chapter 6): noise rolling, replication, patches, tiled decoding."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from ..base.arrays import Array

# Of the model's own side: how far a decoded tile reaches into its neighbours.
_OVERLAP = 0.125
_SKETCHES_PER_FIT = 5


@dataclass(frozen=True)
class Canvas:
    """What the network sees. `mask` is 1 where it may paint, and `shown` is the latent of the rest."""

    latent: Tensor
    mask: Tensor
    shown: Tensor
    # The clean latent that the last step expected.
    estimate: Tensor | None = None


class Denoiser:
    def __init__(
        self,
        pipeline: Any,
        prompt: str,
        image_prompt: Image.Image | None = None,
        *,
        steps: int = 50,
        guidance: float = 6.0,
        eta: float = 1.0,
        roll: bool = True,
        batch: int = 4,
    ) -> None:
        self._pipeline, self._guidance, self._eta, self._roll, self._batch = pipeline, guidance, eta, roll, batch
        self._device, self._dtype = pipeline.device, pipeline.unet.dtype
        self._factor: int = pipeline.vae_scale_factor
        self._side = native_side(pipeline) // self._factor
        self._sketches = 0
        self._halves = 2 if guidance > 1 else 1
        pipeline.scheduler.set_timesteps(steps)
        wanted, unwanted = pipeline.encode_prompt(prompt, self._device, 1, guidance > 1)
        self._text = torch.cat([unwanted, wanted]) if guidance > 1 else wanted
        self._image: list[Tensor] = []
        if image_prompt is not None:
            self._image = pipeline.prepare_ip_adapter_image_embeds(image_prompt, None, self._device, 1, guidance > 1)

    def start(self, picture: Array, known: Array, generator: torch.Generator) -> Canvas:
        """Pure noise around the `known` pixels of an RGB picture."""
        pixels = torch.from_numpy(np.where(known[..., None], 2 * picture - 1, 0).astype(np.float32))
        mask = torch.from_numpy(~known[:: self._factor, :: self._factor])[None, None].to(self._device, torch.float32)
        shape = (1, self._pipeline.vae.config.latent_channels, *mask.shape[2:])
        noise = torch.randn(shape, generator=generator).to(self._device)
        return Canvas(noise, mask, self._encode(pixels.permute(2, 0, 1)[None], generator))

    def replicated(self, canvas: Canvas, across: int, down: int, generator: torch.Generator) -> Canvas:
        """Only the first copy still shows the drawing, so the others are free to differ from it."""
        rows, columns = canvas.latent.shape[2:]
        nothing = self._encode(torch.zeros(1, 3, rows * self._factor, columns * self._factor), generator)
        mask, shown = torch.ones_like(canvas.mask).repeat(1, 1, down, across), nothing.repeat(1, 1, down, across)
        mask[..., :rows, :columns], shown[..., :rows, :columns] = canvas.mask, canvas.shown
        return Canvas(canvas.latent.repeat(1, 1, down, across), mask, shown)

    def step(self, canvas: Canvas, number: int, generator: torch.Generator, in_patches: bool = False) -> Canvas:
        scheduler = self._pipeline.scheduler
        time = scheduler.timesteps[number]
        stacked = torch.cat([canvas.latent, canvas.mask, canvas.shown], dim=1)
        shift = [int(torch.randint(n, (), generator=generator)) if self._roll else 0 for n in stacked.shape[2:]]
        stacked = stacked.roll(shift, (2, 3))
        noise = self._in_patches(stacked, time) if in_patches else self._predict(stacked, time)
        noise = noise.roll([-amount for amount in shift], (2, 3))
        stepped = scheduler.step(noise, time, canvas.latent, eta=self._eta, generator=generator)
        return replace(canvas, latent=stepped.prev_sample, estimate=stepped.pred_original_sample)

    def _predict(self, patches: Tensor, time: Tensor) -> Tensor:
        count = len(patches)
        images = [embedding.repeat_interleave(count, dim=0) for embedding in self._image]
        noise: Tensor = self._pipeline.unet(
            torch.cat([patches] * self._halves).to(self._dtype),
            time.to(self._device),
            encoder_hidden_states=self._text.repeat_interleave(count, dim=0),
            added_cond_kwargs={"image_embeds": images} if images else None,
        ).sample.float()
        return noise if self._halves == 1 else noise[:count] + self._guidance * (noise[count:] - noise[:count])

    def _in_patches(self, stacked: Tensor, time: Tensor) -> Tensor:
        """Patches abut, or overlap where the canvas is no multiple of them. Rolling moves their borders each step."""
        height, width = stacked.shape[2:]
        places = list(itertools.product(_spans(height, self._side), _spans(width, self._side)))
        total = stacked.new_zeros(1, self._pipeline.vae.config.latent_channels, height, width)
        count = stacked.new_zeros(height, width)
        for first in range(0, len(places), self._batch):
            some = places[first : first + self._batch]
            noises = self._predict(torch.cat([stacked[..., rows, columns] for rows, columns in some]), time)
            for (rows, columns), noise in zip(some, noises, strict=True):
                total[0, :, rows, columns] += noise
                count[rows, columns] += 1
        return total / count

    def _encode(self, pixels: Tensor, generator: torch.Generator) -> Tensor:
        """A rolled canvas must not carry the marks that the encoder leaves along a border."""
        vae, margin = self._pipeline.vae, self._margin() if self._roll else 0
        rows, columns = (torch.arange(-margin * self._factor, n + margin * self._factor) % n for n in pixels.shape[2:])
        spread = vae.encode(pixels[:, :, rows][..., columns].to(self._device, self._dtype)).latent_dist
        latent: Tensor = spread.sample(generator).float() * vae.config.scaling_factor
        return latent[..., margin : latent.shape[2] - margin, margin : latent.shape[3] - margin]

    def _margin(self) -> int:
        return max(4, round(_OVERLAP * self._side))

    def decode(self, latent: Tensor, after_tile: Callable[[float], None] | None = None) -> Array:
        """RGB. Tiles reach around the borders and fade into each other, since each is normalised on its own."""
        factor, (height, width) = self._factor, latent.shape[2:]
        if not self._roll and max(height, width) <= 2 * self._side:
            return self._decode_whole(latent)
        margin = self._margin()
        total = np.zeros((height * factor, width * factor, 4), np.float32)
        places = list(itertools.product(_spans(height, self._side), _spans(width, self._side)))
        for number, spans in enumerate(places):
            rows, columns = (
                torch.arange(span.start - margin, span.stop + margin) % length
                for span, length in zip(spans, (height, width), strict=True)
            )
            tile = self._decode_whole(latent[:, :, rows][..., columns])
            weight = np.outer(*(_fade(length, margin * factor) for length in tile.shape[:2]))[..., None]
            y, x = (
                np.arange((span.start - margin) * factor, (span.stop + margin) * factor) % (length * factor)
                for span, length in zip(spans, (height, width), strict=True)
            )
            np.add.at(total, (y[:, None], x), np.dstack([tile * weight, weight]))
            if after_tile:
                after_tile((number + 1) / len(places))
        return total[..., :3] / total[..., 3:]

    def sketch(self, latent: Tensor) -> Array:
        """For previews, where decoding would cost more than a step: colours as a linear function of the latent."""
        values = np.asarray(latent[0].permute(1, 2, 0).cpu())
        values = np.nan_to_num(np.dstack([values, np.ones(values.shape[:2], np.float32)]))
        if self._sketches % _SKETCHES_PER_FIT == 0:
            side, factor = self._side // 2, self._factor
            pixels, part = self._decode_whole(latent[..., :side, :side]), values[:side, :side]
            colours = np.nan_to_num(pixels[factor // 2 :: factor, factor // 2 :: factor]).reshape(-1, 3)
            self._to_colours = np.linalg.lstsq(part.reshape(len(colours), -1), colours, rcond=1e-3)[0]
        self._sketches += 1
        return np.asarray((values @ self._to_colours).clip(0, 1))

    def _decode_whole(self, latent: Tensor) -> Array:
        vae = self._pipeline.vae
        pixels = vae.decode((latent / vae.config.scaling_factor).to(self._dtype)).sample[0].float()
        return np.asarray((pixels / 2 + 0.5).clamp(0, 1).permute(1, 2, 0).cpu())


def native_side(pipeline: Any) -> int:
    """In pixels: 512 for Stable Diffusion 1.5, whose early files misstate it as 256."""
    side = int(np.max(pipeline.unet.config.sample_size)) * pipeline.vae_scale_factor
    return int(max(side, 512) if pipeline.unet.config.cross_attention_dim == 768 else side)


def grain(pipeline: Any) -> int:
    """A canvas's sides are multiples of this many pixels."""
    return int(pipeline.vae_scale_factor * 2 ** (len(pipeline.unet.config.block_out_channels) - 1))


def _spans(length: int, side: int) -> list[slice]:
    side = min(side, length)
    return [slice(int(start), int(start) + side) for start in np.linspace(0, length - side, -(-length // side))]


def _fade(length: int, margin: int) -> Array:
    """Nothing from the outer half of the margin, where the decoder's padding shows."""
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.clip(inward / margin - 0.5, 0, 1).astype(np.float32)
