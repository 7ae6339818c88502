"""Expanding a drawing into a large pattern."""

from typing import Any

from ..engine.expand.options import Diffusion
from ..engine.expand.task import LEAST_TOLD_ADJUSTMENT
from ..operators.expand.drawing import Expand
from ..operators.expand.training import TrainLora
from ..operators.job import running
from .buttons import checked, draw_progress, large_row
from .photo import draw_adjust
from .textures import sub_panels

_LABEL = "Expand"
_METHODS = {"lattice": "Continued its repeat", "diffusion": "Diffusion method", "quilting": "No repeat: quilted"}


def _expand(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_expand
    layout.prop(settings, "method")
    if settings.method == "lattice":
        layout.prop(settings, "variation")
    else:
        _diffusion(layout, context)
    layout.prop(settings, "result")
    if context.space_data.type == "VIEW_3D":
        draw_adjust(layout, context.scene.pliant_textures.sample)
    if not draw_progress(layout, Expand.bl_label):
        row = large_row(layout)
        row.operator(Expand.bl_idname, icon="FULLSCREEN_ENTER").on_selection = True
        row.operator("pliant.expand_to_file", text="", icon="EXPORT")
    if settings.last_method in _METHODS:
        column = layout.column(align=True)
        column.label(text=_METHODS[settings.last_method], icon="INFO")
        if settings.last_adjustment >= LEAST_TOLD_ADJUSTMENT:
            column.label(text=f"Adjusted {settings.last_adjustment:.1%} to tile", icon="BLANK1")


def _diffusion(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_expand
    numbers = [key for key, option in Diffusion.declared().items() if option.kind in ("whole", "number")]
    for key in (*(key for key in Diffusion.declared() if key not in numbers), "device"):
        layout.prop(settings, key)
    layout.prop(context.window_manager, "pliant_expand_download")
    if sampling := _section(layout, "Sampling"):
        for key in numbers:
            sampling.prop(settings, key)
    if training := _section(layout, "Train a LoRA"):
        for key in ("output", "steps", "rate", "batch", "rank", "resume"):
            training.prop(settings.training, key)
        if not draw_progress(training, TrainLora.bl_label):
            checked(training).operator(TrainLora.bl_idname)
        elif "loss" in (news := running[TrainLora.bl_label].news):
            training.label(text=f"Loss {news['loss']:.4f}")


def _section(layout: Any, label: str) -> Any:
    """None while it is folded."""
    header, body = layout.panel(f"pliant_expand_{label}", default_closed=True)
    header.label(text=label)
    return body and body.column()


CLASSES: tuple[type, ...] = sub_panels(_LABEL, _expand)
ENTRIES: tuple[tuple[str, Any], ...] = ()
