"""How a verdict is shown."""

from typing import Any

VERDICT_ICONS = {"good": "CHECKMARK", "fair": "INFO", "poor": "ERROR"}


def fit_box(layout: Any, tree: Any, score: str) -> Any:
    """A box that begins with the tree's last verdict. `score` is what its match is called."""
    box, quality = layout.box(), tree.fit_quality
    row = box.row()
    row.alert = quality == "poor"
    row.label(text=f"{quality.title()} fit: {score} {tree.fit_match:.2f}", icon=VERDICT_ICONS.get(quality, "NONE"))
    return box
