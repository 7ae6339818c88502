"""Train LoRA: runs in a worker. Cancelling keeps the last checkpoint."""

from typing import Any

from ...engine.base.errors import PliantError
from ...engine.expand.task import TrainOptions, train_lora
from ..job import InWorker, Request
from ..properties import ARGUMENT, arguments_of, given, properties_for
from .settings import panels_of


class TrainLora(InWorker):
    """Teach the model hand-drawn patterns, from pictures that Pliant draws. This takes hours without a graphics card"""

    bl_idname = "pliant.train_lora"
    bl_label = "Train LoRA"
    esc_cancels = False

    __annotations__ = properties_for(TrainOptions, ARGUMENT)

    @classmethod
    def obstacle(cls, context: Any) -> str:
        settings = context.scene.pliant_expand
        return "" if settings.model and settings.training.output else "choose a model, and a file to write"

    def needs_torch(self, request: dict[str, Any]) -> bool:
        return True

    def prepare(self, context: Any) -> Request:
        panels = context.scene.pliant_expand.training, *panels_of(context)
        arguments, self._output = arguments_of(TrainOptions, self, *panels), given(self, "output", *panels)
        if not (arguments["model"] and arguments["output"]):
            raise PliantError("choose a model to train on, and a .safetensors file to write")
        return train_lora, arguments

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        context.scene.pliant_expand.lora = self._output
        self.conclude(
            f"Loss {result['loss']:.4f} after {result['steps']} steps; wrote {result['output']}", result["warnings"]
        )
