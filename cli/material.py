"""Fitting Blender's materials to a picture."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from ..engine.material.options import LOSSES, OPTIMISERS, Options
from ..engine.material.presets import RECIPES
from .options import OnTerminal, Outcome, add_command, add_seed

_CHOICES = ("socket", "lock", "unlock", "load_parameters", "save_parameters", "compare", "landscape", "axes")


def _list_of(kind: Callable[[str], float]) -> Callable[[str], list[float]]:
    def parsed(text: str) -> list[float]:
        try:
            return [kind(part) for part in text.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(f"'{text}' is not a list of numbers with commas between") from None

    return parsed


def _add(options: argparse.Namespace) -> Outcome:
    from ..engine.material import commands

    report = commands.add_material(options.preset, options.output, options.into)
    return report, f"wrote {report['output']} with the material '{report['material']}'"


def _fit(options: argparse.Namespace) -> Outcome:
    from ..engine.material import commands

    settings = {name: getattr(options, name) for name in (*_CHOICES, *(field.name for field in fields(Options)))}
    files = options.file, options.material, options.target, options.output
    report = commands.fit_material(*files, OnTerminal(), **settings)
    scores = f"match {report['match']:.3f}, difference of statistics {report['difference']:.3f}"
    return report, f"{report['quality']} fit, {scores}, in {report['seconds']:.1f} s; wrote {report['output']}"


def add_commands(parsers: Any) -> None:
    add = add_command(parsers, "add-material", "write a .blend file with a starting material", _add)
    add.add_argument("preset", metavar="PRESET", help=", ".join(RECIPES))
    add.add_argument("-o", "--output", required=True, metavar="OUT.blend")
    add.add_argument("--into", metavar="FILE.blend", help="add it to a copy of this file, and not to a new plane")

    fit = add_command(parsers, "fit-material", "fit a Blender material's own nodes to a picture", _fit)
    fit.add_argument("file", metavar="FILE.blend")
    fit.add_argument("material", metavar="MATERIAL", help="the material's name")
    fit.add_argument("target", metavar="TARGET", help="the picture to match")
    fit.add_argument("-o", "--output", required=True, metavar="OUT.blend")
    fit.add_argument("--socket", default="Base Color", metavar="NAME", help="the input to fit, such as Roughness")
    for flag, summary in (("--lock", "keep as it is"), ("--unlock", "fit, though it starts locked")):
        fit.add_argument(flag, action="append", default=[], metavar="NAME", help=f"a parameter or node to {summary}")
    fit.add_argument("--load-parameters", metavar="FILE.json", help="start from these values")
    fit.add_argument("--save-parameters", metavar="FILE.json", help="also write the fitted values")
    fit.add_argument("--compare", metavar="FILE.png", help="also write before, target and after side by side")
    fit.add_argument("--landscape", metavar="FILE.png", help="also draw the loss over the two --axes")
    fit.add_argument("--axes", nargs=2, default=(), metavar="NAME", help="the landscape's parameters")
    add_seed(fit)

    descent = fit.add_argument_group("descent in torch, as in the thesis")
    descent.add_argument("--loss", choices=LOSSES, help="auto is the default search, which needs none of these")
    descent.add_argument("--optimiser", "--optimizer", choices=OPTIMISERS)
    descent.add_argument("--iterations", type=int, metavar="N", help="stop after this many; %(default)s by default")
    descent.add_argument("--threshold", type=float, metavar="LOSS", help="stop at this loss")
    descent.add_argument("--rate", type=float, help="the learning rate, as a share of each range")
    descent.add_argument("--betas", type=_list_of(float), metavar="B1,B2", help="Adam's decay rates")
    descent.add_argument("--alpha", type=float, help="RMSprop's decay rate")
    descent.add_argument("--momentum", type=float, help="RMSprop's momentum")
    descent.add_argument("--bin-size", type=int, metavar="PIXELS", help="for the loss bins")
    descent.add_argument("--weights", metavar="FILE_OR_URL", help="VGG19's, for the loss vgg")
    descent.add_argument("--layers", type=_list_of(int), metavar="N,N", help="VGG19's layers to compare")
    descent.add_argument("--layer-weights", type=_list_of(float), metavar="W,W", help="one for each layer")
    descent.add_argument("--hard-edges", action="store_true", help="never soften edges")
    descent.add_argument("--device", help="cpu, cuda or mps")
    fit.set_defaults(**vars(Options()))
