"""Writes docs/options.md from the tasks' declarations."""

from pathlib import Path

from pliant.engine.batch.task import TASKS
from pliant.engine.tasks.declaration import Task
from pliant.engine.tasks.flags import default_text, description_of, flags_of
from pliant.engine.tasks.options import span_of

PAGE = Path(__file__).resolve().parents[1] / "docs/options.md"
_INTRODUCTION = """\
# Options

`tools/option_reference.py` writes this page. The argument is the option's name in Python and in a
[batch](batches.md), and for most settings in Blender's operator too. Every command also takes `--json`.
"""


def _section(task: Task) -> str:
    lines = [f"## {task.command}", "", f"{task.description}."]
    if declared := task.options.declared():
        lines += ["", "| On the command line | Argument | Default | Meaning |", "|---|---|---|---|"]
    for name, option in declared.items():
        flags = [flag for flag in flags_of(name, option)[:1] if flag != name]
        typed = " ".join(
            flags
            + [option.metavar]
            * (option.count or 1 if option.kind in ("several", "points") else option.kind != "switch")
        )
        about = description_of(option) + ". May be repeated" * (option.kind == "several" and not option.count)
        span = span_of(option.low, option.high).strip().capitalize()
        cells = (
            f"`{typed}`",
            f"`{name}{'=False' * (option.default is True)}`",
            default_text(option),
            about + f". {span}" * bool(span),
        )
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def page() -> str:
    return "\n".join([_INTRODUCTION, *map(_section, TASKS.values())])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
