"""The exact circuit in binary AIGER 1.9, for other model checkers. Each claim is a bad-state property.

Every latch starts at 0. One more latch marks the first scan, in which a cell reads as its start value, and
a kept cell as free inputs: tools differ on uninitialised latches, and need not know of them. What our own
prover takes for granted of the order of timers is written out as further properties, after the claims.
"""

from runtime.circuit import Cell, Program, TimerOrder
from runtime.prover import words
from runtime.prover.frames import Frame
from runtime.prover.gates import FALSE, TRUE, Gates
from runtime.prover.words import Word


class _Graph(Gates):
    def __init__(self) -> None:
        super().__init__()
        self.ands: dict[int, tuple[int, int]] = {}

    def _define(self, literals: tuple[int, ...]) -> int:
        result, *others = sorted(literals, key=abs)
        for literal in others:
            gate = self.free()
            self.ands[gate], result = (result, literal), gate
        return result


class _LatchedFrame(Frame):
    def __init__(self, program: Program, graph: _Graph) -> None:
        super().__init__(program, graph, from_start=False)
        self.started = graph.free()
        self.latches: list[tuple[Cell, Word]] = []

    def _any_value(self, cell: Cell) -> Word:
        held = words.fitted([self._g.free() for _ in range(words.width(cell.lo, cell.hi))], cell.lo, cell.hi)
        self.latches.append((cell, held))
        return words.select(self._g, self.started, held, self._first_value(cell))

    def keeps_order(self, order: TimerOrder) -> int:
        """While the order holds, the older timer has counted at least as far, or is done."""
        g, nodes = self._g, self.program.nodes
        older, younger = (self.cell_after(nodes[timer].param) for timer in (order.older, order.younger))
        return g.any((-self.bit(order.holds), self.bit(order.older), -words.less(g, older, younger)))


def to_aiger(program: Program) -> bytes:
    graph = _Graph()
    frame = _LatchedFrame(program, graph)
    bad = [-frame.bit(claim.node) for claim in program.claims]
    bad += [-frame.keeps_order(order) for order in program.watching.orders]
    slots = {cell.name: slot for slot, cell in enumerate(program.cells)}
    nexts = {frame.started: TRUE}
    for cell, held in frame.latches:  # the list grows until it holds the claims' whole cone of influence
        after = words.resized(frame.cell_after(slots[cell.name]), len(held))
        nexts |= {latch: value for latch, value in zip(held, after, strict=True) if latch != FALSE}

    read = {abs(literal) for group in [*graph.ands.values(), bad, nexts.values()] for literal in group}
    inputs = sorted(read - graph.ands.keys() - nexts.keys() - {TRUE})
    code = {FALSE: 0, TRUE: 1}
    for n, variable in enumerate([*inputs, *nexts, *graph.ands], 1):
        code[variable], code[-variable] = 2 * n, 2 * n + 1

    sizes = [len(inputs), len(nexts), 0, len(graph.ands)]
    lines = [" ".join(map(str, ["aig", sum(sizes), *sizes, len(bad)]))]
    lines += [str(code[literal]) for literal in [*nexts.values(), *bad]]
    data = bytearray("".join(f"{line}\n" for line in lines), "ascii")
    for gate, (a, b) in graph.ands.items():
        low, high = sorted((code[a], code[b]))
        data += _varint(code[gate] - high) + _varint(high - low)
    for n, claim in enumerate(program.claims):
        data += f"b{n} {n} {' '.join(f'{claim.kind}: {claim.text}'.split())}\n".encode()
    for n in range(len(program.claims), len(bad)):
        data += f"b{n} {n} timer-order\n".encode()
    return bytes(data)


def _varint(value: int) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    groups = [value >> shift & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
    return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])
