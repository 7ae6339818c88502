"""Loads a Stable Diffusion inpainting model, an IP-Adapter and a LoRA. Only safetensors files are ever opened."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base.errors import PliantError
from ..base.files import FilePath
from ..tasks.devices import choose_device, memory_advice
from ..tasks.weights import SAFE_LOADING, model_folder, require

_EXAMPLE = "stable-diffusion-v1-5/stable-diffusion-inpainting"
_SETTINGS = ("model_index.json", "scheduler/*.json", "tokenizer/*.json", "tokenizer/*.txt")
_WEIGHTS = {"unet": "diffusion_pytorch_model", "vae": "diffusion_pytorch_model", "text_encoder": "model"}
_ADAPTER = "ip-adapter_sd15.safetensors"
_ADAPTER_FILES = (f"models/{_ADAPTER}", "models/image_encoder/*.json", "models/image_encoder/*.safetensors")
_LORA = "pytorch_lora_weights.safetensors"


def require_libraries(purpose: str) -> None:
    require(purpose, "torch", "diffusers", "transformers", "peft", "accelerate", "safetensors")


def import_libraries() -> None:
    """Hushed: they advise on what Pliant does not use, and draw progress bars over its own."""
    for name in ("transformers", "diffusers"):
        logging = import_module(f"{name}.utils.logging")
        logging.set_verbosity_error()
        logging.disable_progress_bar()
    _ = import_module("diffusers").StableDiffusionInpaintPipeline


@contextmanager
def _loading(source: FilePath, problem: str) -> Iterator[None]:
    try:
        with memory_advice("close other programs, or choose the device cpu"):
            yield
    except PliantError:
        raise
    except Exception as error:  # The loaders raise many kinds, from four libraries.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise PliantError(f"{source}: {problem} ({cause})") from None


def inpainting_folder(model: FilePath, download: bool) -> Path:
    """Judged by its settings alone, so that the wrong kind is refused at once."""
    files = [*_SETTINGS, *(f"{part}/{kind}" for part in _WEIGHTS for kind in ("*.json", "*.safetensors"))]
    folder = model_folder(model, download, files)
    advice = f"use a Stable Diffusion 1.5 inpainting model in diffusers' layout, such as {_EXAMPLE}"
    for part in (*_WEIGHTS, "tokenizer", "scheduler"):
        if not (folder / part).is_dir():
            raise PliantError(f"{model}: there is no '{part}' folder in it; {advice}")
    with _loading(model, "the model's settings cannot be read"):
        unet, vae = (json.loads((folder / part / "config.json").read_bytes()) for part in ("unet", "vae"))
        if unet.get("addition_embed_type") or (folder / "text_encoder_2").exists():
            raise PliantError(f"{model}: is an SDXL model; {advice}")
        if unet.get("in_channels") != 2 * vae.get("latent_channels", 4) + 1:
            raise PliantError(f"{model}: is not an inpainting model, for it takes no mask; {advice}")
    for part in _WEIGHTS:
        if not any((folder / part).glob("*.safetensors")):
            raise PliantError(f"{model}: '{part}' has no .safetensors weights, and no other kind is loaded")
    return folder


def load_pipeline(model: FilePath, device: str = "auto", download: bool = False, half: bool = True) -> Any:
    """Each part is loaded as a fixed class, so nothing in the folder can name code to run."""
    folder = inpainting_folder(model, download)
    require_libraries("The diffusion method")
    device = choose_device(device)
    import diffusers
    import torch
    import transformers

    import_libraries()
    classes: dict[str, Any] = {
        "unet": diffusers.UNet2DConditionModel,
        "vae": diffusers.AutoencoderKL,
        "text_encoder": transformers.CLIPTextModel,
    }
    with _loading(model, "the model is damaged or of another kind"):
        parts = {name: _load_part(kind, folder / name, _WEIGHTS[name]) for name, kind in classes.items()}
        scheduler = diffusers.DDIMScheduler.from_pretrained(
            folder / "scheduler", local_files_only=True, clip_sample=False, steps_offset=1
        )
        pipeline: Any = diffusers.StableDiffusionInpaintPipeline(
            **parts,
            tokenizer=transformers.CLIPTokenizer.from_pretrained(folder / "tokenizer", local_files_only=True),
            scheduler=scheduler,
            safety_checker=None,
            feature_extractor=None,
            requires_safety_checker=False,
        )
        return pipeline.to(device, torch.float16 if half and device.startswith("cuda") else torch.float32)


def _load_part(kind: Any, folder: Path, stem: str) -> Any:
    """The hub's copy of the usual model has safetensors only in half precision."""
    variant = None if any(folder.glob(f"{stem}.safetensors*")) or not any(folder.glob("*.fp16*")) else "fp16"
    part, report = kind.from_pretrained(folder, variant=variant, output_loading_info=True, **SAFE_LOADING)
    if report["missing_keys"]:
        raise ValueError(f"{folder.name} lacks {len(report['missing_keys'])} of its weights")
    return part.requires_grad_(False)


def _weights_file(source: FilePath, usual: tuple[str, ...], download: bool, files: tuple[str, ...]) -> Path:
    """From a file, a folder or a hub id."""
    path = Path(source).expanduser()
    if path.is_file():
        if path.suffix.lower() != ".safetensors":
            raise PliantError(f"{source}: only .safetensors files are loaded, since other kinds can run code")
        return path
    if path.suffix.lower() == ".safetensors" and not path.is_dir():
        raise PliantError(f"{source}: no such file")
    folder = model_folder(source, download, files)
    found = [folder / name for name in usual if (folder / name).is_file()][:1] or list(folder.glob("*.safetensors"))
    if len(found) != 1:
        raise PliantError(f"{source}: holds no {usual[0]}; name the .safetensors file itself")
    return found[0]


def add_ip_adapter(pipeline: Any, source: FilePath, download: bool = False) -> None:
    import transformers
    from safetensors.torch import load_file

    path = _weights_file(source, (f"models/{_ADAPTER}", _ADAPTER), download, _ADAPTER_FILES)
    if not (path.parent / "image_encoder").is_dir():
        raise PliantError(f"{source}: an IP-Adapter needs its 'image_encoder' folder beside its weights")
    with _loading(source, "not an IP-Adapter for this model"):
        weights = load_file(path)
        groups = {
            group: {key.removeprefix(f"{group}."): value for key, value in weights.items() if key.startswith(group)}
            for group in ("image_proj", "ip_adapter")
        }
        encoder = _load_part(transformers.CLIPVisionModelWithProjection, path.parent / "image_encoder", "model")
        pipeline.register_modules(image_encoder=encoder.to(pipeline.device, pipeline.unet.dtype))
        pipeline.load_ip_adapter(groups, subfolder="", weight_name=path.name, image_encoder_folder=None)


def add_lora(pipeline: Any, source: FilePath, scale: float, download: bool = False) -> None:
    """diffusers must open the file itself, since it keeps the LoRA's alpha in the header."""
    path = _weights_file(source, (_LORA,), download, ("*.safetensors",))
    with _loading(source, "not a LoRA for this model"), tempfile.TemporaryDirectory() as folder:
        if path.suffix != ".safetensors":  # In capitals, it would be taken for a pickle.
            path = Path(shutil.copy(path, Path(folder) / _LORA))
        options = {"weight_name": path.name, "use_safetensors": True, "local_files_only": True}
        pipeline.load_lora_weights(str(path.parent), adapter_name="patterns", **options)
        pipeline.set_adapters("patterns", scale)
