"""Writes docs/nodes.md from the node declarations."""

from pathlib import Path

from pliant.engine.graph.declaration import DECLARATIONS, Declaration
from pliant.engine.graph.sockets import Kind
from pliant.engine.image.colour import to_hex
from pliant.engine.implicit import nodes  # noqa: F401 (declares them)

PAGE = Path(__file__).resolve().parents[1] / "docs/nodes.md"
_INTRODUCTION = """\
# Nodes

`tools/node_reference.py` writes this page. The names in code are the ones that graph files and Script nodes use.
Lengths are in canvas units for patterns and in Blender units for solids; angles are in degrees. The range is where Fit
and Drag may take a number until you change it.
"""
_CHAPTERS = (
    ("Patterns", "pattern", "Shapes Repeats Modifiers Combine Script Output"),
    ("Solids", "solid", "Solids Repeats Modifiers Combine Output"),
    ("Numbers and colours", "pattern", "Parameters Values"),
)


def _section(node: Declaration) -> str:
    outputs = f" Gives {', '.join(f'`{key}`' for key in node.outputs)}." if node.outputs else ""
    lines = [
        f"### {node.label} (`{node.type}`)",
        "",
        node.description + outputs,
        "",
        "| Input | Kind | Default | Range | Meaning |",
        "|---" * 5 + "|",
    ]
    for key, spec in node.inputs.items():
        default = (
            to_hex(spec.default) if spec.kind is Kind.COLOUR else f"{spec.default:g}" if spec.kind.has_value else ""
        )
        reach = "locked" if spec.locked else f"{spec.low:g} to {spec.high:g}" if spec.kind.wire is Kind.NUMBER else ""
        lines.append(f"| `{key}` | {spec.kind} | {default} | {reach} | {spec.description} |")
    for key, setting in node.settings.items():
        default = "" if setting.editor else str(setting.default).lower()
        lines.append(f"| `{key}` | setting | {default} | {', '.join(setting.choices)} | {setting.description} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    parts = [_INTRODUCTION]
    for title, kind, categories in _CHAPTERS:
        parts.append(f"## {title}\n")
        for category in categories.split():
            parts += [
                _section(node) for node in DECLARATIONS.values() if (node.category, node.trees[0]) == (category, kind)
            ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
