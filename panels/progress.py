"""A job's progress bar, in place of the button that started it."""

from typing import Any

from ..operators.job import running


def draw_progress(layout: Any, key: str) -> bool:
    """Whether the job is running, and so was drawn."""
    if job := running.get(key):
        row = layout.row(align=True)
        row.progress(factor=job.fraction, text=job.stage)
        row.operator("pliant.cancel_job", text="", icon="X").key = key
    return job is not None
