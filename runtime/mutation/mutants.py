"""Small mechanical changes to the part of a program that runs.

A mutation replaces one node or one cell where it stands, so every index keeps its meaning. It never touches a
reading, since an observer's taps copy those, and it never gives a timer another input, so the latch of each
order of timers still follows the timer's real input.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import Literal

from runtime.circuit import Cell, Keep, Node, Op, Program, TimerOrder
from runtime.circuit.program import WITH_A_CELL

Kind = Literal["dropped input", "tied wire", "scaled timer", "flipped start", "forgotten cell"]

SHARES: dict[Kind, int] = {
    "dropped input": 35,
    "tied wire": 35,
    "scaled timer": 10,
    "flipped start": 10,
    "forgotten cell": 10,
}
"""Gates far outnumber cells, so an even draw would hardly ever try a timer or a restart."""

TIMER_SCALES = (0.5, 2)
TIEABLE = (Op.AND, Op.OR, Op.NOT, Op.EQ, Op.LT, Op.STATE)


@dataclass(frozen=True)
class Mutation:
    kind: Kind
    at: int  # the node that it changes; for a cell, its STATE or TIMER node
    node: Node | None = None  # in place of that node
    cell: Cell | None = None  # in place of that node's cell

    def applied_to(self, program: Program) -> Program:
        if self.node:
            nodes = program.nodes
            return replace(program, nodes=(*nodes[: self.at], self.node, *nodes[self.at + 1 :]))
        slot = program.nodes[self.at].param
        cells = tuple(self.cell if n == slot and self.cell else cell for n, cell in enumerate(program.cells))

        def is_true(order: TimerOrder) -> bool:
            older, younger = (cells[program.nodes[timer].param] for timer in (order.older, order.younger))
            return older.hi <= younger.hi

        orders = tuple(filter(is_true, program.watching.orders))
        return replace(program, cells=cells, watching=replace(program.watching, orders=orders))


def draw(program: Program, count: int, seed: int) -> list[Mutation]:
    """That many different mutations, or all that there are."""
    random = Random(seed)
    left: dict[Kind, list[Mutation]] = {kind: [] for kind in SHARES}
    for mutation in every_mutation(program):
        left[mutation.kind].append(mutation)
    drawn: list[Mutation] = []
    while len(drawn) < count and (kinds := [kind for kind in SHARES if left[kind]]):
        of_kind = left[random.choices(kinds, [SHARES[kind] for kind in kinds])[0]]
        drawn.append(of_kind.pop(random.randrange(len(of_kind))))
    return drawn


def every_mutation(program: Program) -> Iterator[Mutation]:
    clamps = _clamps(program)
    for index in program.running_nodes():
        node = program.nodes[index]
        if node.op in (Op.AND, Op.OR) and len(set(node.args)) > 1:
            for dropped in node.args:
                rest = tuple(arg for arg in node.args if arg != dropped)
                yield Mutation("dropped input", index, node._replace(args=rest if rest[1:] else rest * 2))
        if node.is_bit and node.op in TIEABLE and index not in clamps:
            for constant in (0, 1):  # these are also the nodes that hold them
                yield Mutation("tied wire", index, Node(Op.AND, (constant, constant), 0, 0, 1, True))
        if node.op in WITH_A_CELL:
            for kind, cell in _changed_cells(program.cells[node.param]):
                yield Mutation(kind, index, cell=cell)


def _clamps(program: Program) -> set[int]:
    """The comparisons that keep a number within its range. Without one, the result would be no program."""
    nodes = program.nodes
    return {
        node.args[0]
        for node in nodes
        if node.op is Op.SELECT and any(nodes[n].lo < node.lo or nodes[n].hi > node.hi for n in node.args[1:])
    }


def _changed_cells(cell: Cell) -> Iterator[tuple[Kind, Cell]]:
    if cell.is_timer:
        for scale in TIMER_SCALES:
            if preset_ms := int((cell.hi - 1) * scale):
                yield "scaled timer", replace(cell, hi=preset_ms + 1)
        return
    if cell.is_bit:
        init = 1 - cell.init
        yield "flipped start", replace(cell, init=init, rest=init if cell.keep is Keep.NEVER else cell.rest)
    if cell.keep is not Keep.NEVER:
        yield "forgotten cell", replace(cell, keep=Keep.NEVER, rest=cell.init)
