"""Expanding a drawing into a large pattern."""

from argparse import Namespace
from dataclasses import fields
from typing import Any

from ..engine.expand import commands
from ..engine.expand.settings import Diffusion, Training, diffusion_from, summary
from .options import OnTerminal, Outcome, add_command, add_seed, size


def _expand(options: Namespace) -> Outcome:
    diffusion = diffusion_from({field.name: getattr(options, field.name) for field in fields(Diffusion)})
    settings = options.size, options.tile, options.seed, options.variation, diffusion
    report = commands.expand(options.image, options.output, *settings, OnTerminal())
    return report, f"{summary(report)}, in {report['seconds']:.1f} s; wrote {report['output']}"


def _train_lora(options: Namespace) -> Outcome:
    settings = Training(**{field.name: getattr(options, field.name) for field in fields(Training)})
    report = commands.train_lora(
        options.model, options.output, settings, options.resume, options.device, options.download, OnTerminal()
    )
    return report, f"loss {report['loss']:.4f} after {report['steps']} steps; wrote {report['output']}"


def _add_numbers(parser: Any, defaults: type, helps: dict[str, str]) -> None:
    for name, text in helps.items():
        default = getattr(defaults, name)
        flag, text = "--" + name.replace("_", "-"), f"{text} ({default:g} by default)"
        parser.add_argument(flag, type=type(default), default=default, metavar="N", help=text)


def add_commands(parsers: Any) -> None:
    expand = add_command(parsers, "expand", "continue a small drawing into a large pattern that tiles", _expand)
    expand.add_argument("image", metavar="IMAGE", help="a drawing of a few repeats")
    expand.add_argument("-o", "--output", required=True, metavar="OUT.png|.svg")
    expand.add_argument("--size", type=size, default=(1024, 1024), metavar="WxH", help="1024x1024 by default")
    expand.add_argument("--no-tile", dest="tile", action="store_false", help="keep the drawing's exact scale and place")
    expand.add_argument("--variation", type=float, default=1.0, metavar="N", help="new wobble: 0 to 4, 1 by default")
    add_seed(expand)
    model = expand.add_argument_group("the diffusion method")
    model.add_argument("--model", metavar="FOLDER_OR_HUB_ID", help="a Stable Diffusion 1.5 inpainting model")
    model.add_argument("--ip-adapter", metavar="PATH_OR_HUB_ID", help="prompts the model with the drawing")
    model.add_argument("--lora", metavar="PATH_OR_HUB_ID", help="such as train-lora writes")
    model.add_argument("--prompt", default=Diffusion.prompt, metavar="TEXT", help="what the pattern shows")
    helps = {
        "steps": "DDIM steps",
        "guidance": "how strongly the prompts count",
        "eta": "the share of fresh noise in each step",
        "lora_scale": "the LoRA's strength",
        "candidates": "how many attempts the best is chosen from",
        "batch": "patches denoised at once; fewer need less memory",
    }
    _add_numbers(model, Diffusion, helps)

    train = add_command(parsers, "train-lora", "teach an inpainting model hand-drawn patterns", _train_lora)
    train.add_argument("model", metavar="FOLDER_OR_HUB_ID", help="a Stable Diffusion 1.5 inpainting model")
    train.add_argument("-o", "--output", required=True, metavar="OUT.safetensors")
    train.add_argument("--resume", action="store_true", help="carry on from OUT.checkpoint")
    train.add_argument("--class", dest="classes", action="append", default=[], metavar="NAME", help="all 8 by default")
    helps = {
        "steps": "the step to stop at",
        "rate": "the learning rate",
        "batch": "pictures in each step",
        "rank": "the LoRA's rank",
        "pictures": "pictures in each class",
        "checkpoint_every": "steps between checkpoints",
    }
    _add_numbers(train, Training, helps)
    add_seed(train)
    for parser in (model, train):
        parser.add_argument("--device", default="auto", help="auto, cpu, cuda or mps")
        parser.add_argument("--download", action="store_true", help="allow a hub id to be downloaded")
