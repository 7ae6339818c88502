"""How many floats Cycles keeps alive for a group. Past its stack it renders black, and reports no failure.

This follows its shader compiler: groups are opened, what depends on constants alone is folded, and then the nodes
that each input of the closure needs are swept in order, again and again, taking each whose inputs are ready. A
conversion between socket types is a node too, and comes after all the nodes of its group.
"""

from collections import Counter
from collections.abc import Collection, Sequence

from .blender_nodes import GROUP_INPUT, Group, Operand, Wire

STACK_FLOATS = 255
_CONVERTED_INPUT = {"SeparateXYZ", "TexWhiteNoise", "Table"}
_THREE_WIDE = {"Vector", "Color", "Result_Color"}
# A node's unlinked inputs are on the stack while it runs.
_SCRATCH = 9


class _Graph:
    def __init__(self) -> None:
        self.reads: list[set[int]] = []
        self.widths: list[int] = []

    def add(self, reads: set[int], width: int) -> int:
        self.reads.append(reads)
        self.widths.append(width)
        return len(self.reads) - 1

    def opened(self, group: Group, inputs: dict[str, int | None]) -> dict[str, int | None]:
        """None stands for a constant."""
        results: list[dict[str, int | None] | int | None] = []
        used = {
            wire.node: wire.socket for node in group.nodes for wire in node.inputs.values() if isinstance(wire, Wire)
        }
        converting = []

        def source(operand: Operand) -> int | None:
            if not isinstance(operand, Wire):
                return None
            found = inputs if operand.node == GROUP_INPUT else results[operand.node]
            return found[operand.socket] if isinstance(found, dict) else found

        for place, node in enumerate(group.nodes):
            sources = {name: source(operand) for name, operand in node.inputs.items()}
            if node.kind == "Group":
                results.append(self.opened(node.settings["group"], sources))
            elif reads := {found for found in sources.values() if found is not None}:
                is_wide = used.get(place, "Vector") in _THREE_WIDE or node.kind.startswith("Separate")
                results.append(added := self.add(reads, 3 if is_wide else 1))
                is_from_table = any(
                    isinstance(wire, Wire) and wire.node != GROUP_INPUT and group.nodes[wire.node].kind == "Table"
                    for wire in node.inputs.values()
                )
                converting += [added] * (node.kind in _CONVERTED_INPUT or is_from_table)
            else:
                results.append(None)
        for reader in converting:
            self.reads[reader] = {self.add(self.reads[reader], 3)}
        return {port.label: source(operand) for port, operand in group.outputs.items()}

    def needed(self, outputs: Collection[int]) -> set[int]:
        found, pending = set(), list(outputs)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                pending += self.reads[node]
        return found

    def peaks(self, outputs: Sequence[int]) -> list[int]:
        """While each output in turn is computed."""
        readers = Counter(read for node in self.needed(outputs) for read in self.reads[node]) + Counter(outputs)
        done: set[int] = set()
        live, peaks = 0, []
        for output in outputs:
            waiting, peak = sorted(self.needed([output]) - done), live
            while waiting:
                for node in (node for node in waiting if self.reads[node] <= done):
                    done.add(node)
                    live += self.widths[node]
                    peak = max(peak, live)
                    readers.subtract(self.reads[node])
                    live -= sum(self.widths[read] for read in self.reads[node] if not readers[read])
                waiting = [node for node in waiting if node not in done]
            peaks.append(peak + _SCRATCH)
        return peaks


def stack_needed(group: Group, varying: Collection[str], outputs: Sequence[str], bumped: str = "") -> int:
    """`outputs` are in the order of the closure's inputs. Bump computes the `bumped` one twice more."""
    graph = _Graph()
    found = graph.opened(
        group, {port.label: graph.add(set(), 3) if port.label in varying else None for port in group.inputs}
    )
    nodes = [node for label in outputs if (node := found[label]) is not None]
    if (height := found.get(bumped)) is None:
        return max(graph.peaks(nodes), default=0)
    *before, last = graph.peaks([*nodes, height])
    return max([*before, last + 2 * graph.peaks([height])[0]])
