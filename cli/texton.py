"""Growing a vector texture from a photo."""

from argparse import Namespace
from typing import Any

from ..engine.tasks.devices import DEVICES
from .options import OnTerminal, Outcome, add_command, add_seed, size


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _synthesize(options: Namespace) -> Outcome:
    from ..engine.texton import commands

    arguments = {key: value for key, value in vars(options).items() if key not in ("command", "run", "json")}
    report = commands.synthesize(**arguments, progress=OnTerminal())
    written = " to ".join(report["frames"][:: len(report["frames"]) - 1]) if "frames" in report else report["output"]
    return report, f"{report['found']['primary']} textons found; wrote {written} in {report['seconds']:.1f} s"


def add_commands(parsers: Any) -> None:
    command = add_command(parsers, "synthesize", "grow a vector texture of any size from a photo", _synthesize)
    add = command.add_argument
    add("image", metavar="IMAGE", help="a photo, or a saved .textons file")
    add("-o", "--output", required=True, metavar="OUT.png|.svg", help="or OUT.textons, for the analysis alone")
    add("--size", type=size, default=(1024, 1024), metavar="WxH", help="in pixels; 1024x1024 by default")
    add("--no-tile", dest="tile", action="store_false", help="do not make the result repeat")
    add("--scale", type=float, default=1, help="how many times larger than in the photo the textons are drawn")
    add_seed(command)

    add = command.add_argument_group("finding textons").add_argument
    add("--detail", type=float, default=1, help="from 0, for flat textons, to 2; lower makes a smaller SVG")
    add("--mask", metavar="IMAGE", help="your own textons: white, or in colours, on black")
    add("--model", metavar="FOLDER_OR_HUB_ID", help="find the textons with this Segment Anything model")
    add("--download", action="store_true", help="let the model be downloaded from the hub")
    add("--device", default="auto", help=f"where the model runs: {', '.join(DEVICES)}")
    add("--preview", metavar="FILE.png", help="also write a picture of the textons found")
    add("--save-textons", metavar="FILE.textons", help="also save the analysis; as IMAGE, it skips that step")

    add = command.add_argument_group("edits").add_argument
    add("--density", metavar="MAP", help="keep textons where this picture is white, and none where it is black")
    add("--thin", type=float, default=0, metavar="SHARE", help="remove this share of the textons")
    add("--shrink", type=float, default=0, metavar="SHARE", help="make each texton smaller by this share")
    add("--direction", type=float, metavar="DEGREES", help="turn each texton's long axis this way")
    add("--tint", metavar="COLOUR_OR_MAP", help="recolour the textons: #rrggbb, or a picture")
    add("--tint-amount", type=float, default=1, metavar="SHARE", help="how strongly")
    add("--join", action="append", default=[], metavar="IMAGE", help="another sample; may be repeated")
    add("--control", metavar="MAP", help="where each sample goes: black is IMAGE, and white the last one joined")
    add("--blend-to", metavar="IMAGE", help="a sample whose texture this one changes into")
    add("--blend", type=_number_or_path, metavar="SHARE_OR_MAP", help="how far it has changed; a ramp by default")
    add("--frames", type=int, default=0, metavar="N", help="animate the change, as OUT_0001 and onward")
    add("--warp", metavar="FILE.json", help="move the texture's border, and refill it at the original density")
