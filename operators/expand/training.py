"""Train LoRA: runs in a worker. Cancelling keeps the last checkpoint."""

from dataclasses import asdict, fields
from typing import Any

import bpy
from bpy.props import IntProperty

from ...engine.base.errors import PliantError
from ...engine.expand.settings import Training
from ..base import hidden_text
from ..job import InWorker
from . import settings
from .arguments import given, may_download, model_path

_UNSAVED = {"SKIP_SAVE"}


class TrainLora(InWorker):
    """Teach the model hand-drawn patterns, from pictures that Pliant draws. This takes hours without a graphics card"""

    bl_idname = "pliant.train_lora"
    bl_label = "Train LoRA"
    esc_cancels = False

    __annotations__ = {
        "classes": hidden_text("The classes of pattern, between commas; all of them if empty"),
        "seed": IntProperty(name="Seed", min=0, options=_UNSAVED),
        "download": settings.download_property(_UNSAVED),
        **settings.model_properties(_UNSAVED),
        **settings.training_properties(_UNSAVED),
    }

    def prepare(self, context: Any) -> tuple[str, dict[str, Any]]:
        settings = context.scene.pliant_expand.training, context.scene.pliant_expand, context.scene.pliant_textures
        request = {key: given(self, key, *settings) for key in ("model", "output", "resume", "device")}
        if not request["model"].strip() or not request["output"]:
            raise PliantError("choose a model to train on, and a .safetensors file to write")
        self._output = request["output"]
        options = {field.name: given(self, field.name, *settings) for field in fields(Training)}
        options["classes"] = self.classes.replace(",", " ").split()
        request |= {"model": model_path(request["model"]), "output": bpy.path.abspath(request["output"])}
        return "expand.train_lora", request | {
            "settings": asdict(Training(**options)),
            "download": may_download(self, context),
        }

    def needs_torch(self, request: dict[str, Any]) -> bool:
        return True

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        context.scene.pliant_expand.lora = self._output
        self.report({"INFO"}, f"Loss {result['loss']:.4f} after {result['steps']} steps; wrote {result['output']}")
