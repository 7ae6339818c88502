"""Random models with Stable Diffusion's architecture but a thousandth of its size, saved in the hub's layout."""

import json
import string
from pathlib import Path

import torch
from diffusers import AutoencoderKL, PNDMScheduler, StableDiffusionInpaintPipeline, UNet2DConditionModel
from safetensors.torch import save_file
from transformers import CLIPTextConfig, CLIPTextModel, CLIPTokenizer, CLIPVisionConfig, CLIPVisionModelWithProjection

_TEXT_WIDTH, _TOKENS = 32, 24
_CLIP = {"hidden_size": _TEXT_WIDTH, "intermediate_size": 32, "num_attention_heads": 2, "num_hidden_layers": 1}


def save_inpainting_model(
    folder: Path,
    widths: tuple[int, ...] = (16, 32),
    latent_channels: int = 4,
    prediction: str = "epsilon",
    variant: str | None = None,
) -> Path:
    """It paints 32 x 32 pixels, from a latent of 16 x 16."""
    torch.manual_seed(0)
    plain = len(widths) - 1
    unet = UNet2DConditionModel(
        sample_size=16,
        in_channels=2 * latent_channels + 1,
        out_channels=latent_channels,
        block_out_channels=widths,
        layers_per_block=1,
        down_block_types=("DownBlock2D",) * plain + ("CrossAttnDownBlock2D",),
        up_block_types=("CrossAttnUpBlock2D",) + ("UpBlock2D",) * plain,
        cross_attention_dim=_TEXT_WIDTH,
        attention_head_dim=2,
        norm_num_groups=4,
    )
    vae = AutoencoderKL(
        block_out_channels=(16, 16),
        down_block_types=("DownEncoderBlock2D",) * 2,
        up_block_types=("UpDecoderBlock2D",) * 2,
        latent_channels=latent_channels,
        norm_num_groups=1,
        mid_block_add_attention=False,
    )
    tokenizer = _tokenizer(folder / "tokenizer")
    ids = {"bos_token_id": 0, "eos_token_id": 1, "pad_token_id": 1}
    text = CLIPTextModel(CLIPTextConfig(vocab_size=len(tokenizer), max_position_embeddings=_TOKENS, **ids, **_CLIP))
    scheduler = PNDMScheduler(
        beta_start=0.00085,
        beta_end=0.012,
        beta_schedule="scaled_linear",
        skip_prk_steps=True,
        steps_offset=1,
        prediction_type=prediction,
    )
    pipeline = StableDiffusionInpaintPipeline(vae, text, tokenizer, unet, scheduler, None, None, None, False)
    pipeline.save_pretrained(folder, variant=variant)
    return folder


def _tokenizer(folder: Path) -> CLIPTokenizer:
    """One token for each letter."""
    letters = [letter + end for letter in string.ascii_lowercase + ".,-" for end in ("", "</w>")]
    folder.mkdir(parents=True, exist_ok=True)
    vocabulary = {token: number for number, token in enumerate(["<|startoftext|>", "<|endoftext|>", *letters])}
    (folder / "vocab.json").write_text(json.dumps(vocabulary))
    (folder / "merges.txt").write_text("#version: 0.2\n")
    return CLIPTokenizer.from_pretrained(folder, model_max_length=_TOKENS)


def save_ip_adapter(folder: Path, model: Path) -> Path:
    torch.manual_seed(1)
    vision = CLIPVisionConfig(image_size=32, patch_size=8, projection_dim=16, **_CLIP)
    CLIPVisionModelWithProjection(vision).save_pretrained(folder / "models/image_encoder")
    weights = {
        "image_proj.proj.weight": torch.randn(4 * _TEXT_WIDTH, 16),
        "image_proj.proj.bias": torch.zeros(4 * _TEXT_WIDTH),
        "image_proj.norm.weight": torch.ones(_TEXT_WIDTH),
        "image_proj.norm.bias": torch.zeros(_TEXT_WIDTH),
    }
    unet = UNet2DConditionModel.from_config(UNet2DConditionModel.load_config(model / "unet"))
    for number, name in enumerate(unet.attn_processors):
        if "attn2" in name:
            shape = unet.get_submodule(name.removesuffix(".processor")).to_k.weight.shape
            weights |= {f"ip_adapter.{number}.to_{key}_ip.weight": 0.3 * torch.randn(shape) for key in "kv"}
    save_file(weights, folder / "models/ip-adapter_sd15.safetensors")
    return folder
