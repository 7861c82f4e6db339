"""One scan of a program as gates. Only what is asked for is made, so each claim pays for its own cone.

Inputs, their staleness, the command, the elapsed time and a restart are free. `Frame` is exact. `CoarseFrame`
replaces the costly parts by free choices, so it can do all that the program can, and more: what holds of it
holds.
"""

from collections.abc import Callable
from functools import lru_cache

from runtime.circuit import MAX_ELAPSED_MS, Cell, Keep, Node, Op, Program, Restart
from runtime.circuit.program import AND, NOT, OR
from runtime.prover import words
from runtime.prover.gates import FALSE, TRUE, Gates
from runtime.prover.words import Word

WIDE = 256  # a number with more values than this is a measurement or a count, not a code
ARITHMETIC: dict[Op, Callable[[Gates, Word, Word], Word]] = {
    Op.ADD: words.add,
    Op.SUB: words.subtract,
    Op.MUL: words.multiply,
    Op.DIV: lambda g, a, b: words.divide(g, a, b)[0],
    Op.MOD: lambda g, a, b: words.divide(g, a, b)[1],
}


class Frame:
    """The first frame starts from power-up if `from_start`, and otherwise from any state at all."""

    def __init__(
        self, program: Program, gates: Gates, from_start: bool, before: "Frame | None" = None
    ) -> None:
        self.program, self._g, self._from_start, self._before = program, gates, from_start, before
        self._cut: frozenset[int] = self._cut_nodes()
        self.bits: dict[int, int] = {}  # by node
        self.numbers: dict[int, Word] = {}  # by node
        self.cells: dict[int, Word] = {}  # by slot, as the scan finds them
        self.left_before: dict[int, Word] = {}  # the same, before a restart has had its effect
        self.made: list[int] = []  # the nodes, in the order in which they were made
        self.restart: Word = []
        self.valid: dict[int, int] = {}  # by input slot
        self.elapsed: Word = []  # empty until something reads it
        self.command: Word = []
        self._milder: dict[Restart, int] = {}
        self._counts: dict[int, Word] = {}  # by slot: the timers, as the scan leaves them

    def following(self) -> "Frame":
        return type(self)(self.program, self._g, self._from_start, self)

    def take_case(self, restarts: bool) -> None:
        """Cover only the scans that follow some restart, or only the others. Call it before all else."""
        if restarts:
            self.restart = words.free(self._g, Restart.CLEAN, Restart.STATE_LOST)
            self._g.never_all(-bit for bit in self.restart)
        else:
            self.restart = words.constant(Restart.NONE)

    def leave_free(self, nodes: frozenset[int]) -> None:
        """From now on these may take any value, whatever their arguments are."""
        self._cut |= nodes

    def bit(self, node: int) -> int:
        if node not in self.bits:
            self._make(node)
        return self.bits[node]

    def cell_after(self, slot: int) -> Word:
        cell = self.program.cells[slot]
        self._make(cell.next)
        if cell.is_timer:
            return self._counts[slot]
        return [self.bits[cell.next], FALSE] if cell.is_bit else self.numbers[cell.next]

    def _make(self, root: int) -> None:
        nodes, bits, numbers, g, cut = self.program.nodes, self.bits, self.numbers, self._g, self._cut
        needed, pending = set(), [root]
        while pending:
            index = pending.pop()
            if index not in bits and index not in needed and index not in numbers:
                needed.add(index)
                if index not in cut:
                    pending += nodes[index].args
        self.made += (in_order := sorted(needed))
        for index in in_order:
            node = nodes[index]
            op, args = node.op, node.args
            if index in cut:
                if node.is_bit:
                    bits[index] = g.free()
                else:
                    numbers[index] = words.free(g, node.lo, node.hi)
            elif op is NOT:
                bits[index] = -bits[args[0]]
            elif op is AND and len(args) == 2:
                bits[index] = g.both(bits[args[0]], bits[args[1]])
            elif op is OR and len(args) == 2:
                bits[index] = -g.both(-bits[args[0]], -bits[args[1]])
            elif op is AND:
                bits[index] = g.all(map(bits.__getitem__, args))
            elif op is OR:
                bits[index] = -g.all([-bits[arg] for arg in args])
            elif node.is_bit:
                bits[index] = self._other_bit(node)
            else:
                numbers[index] = words.fitted(self._number(node), node.lo, node.hi)

    def _cut_nodes(self) -> frozenset[int]:
        """Those that may take any value in their range, whatever their arguments are."""
        return frozenset()

    def _other_bit(self, node: Node) -> int:
        match node.op:
            case Op.CONST:
                return TRUE if node.param else FALSE
            case Op.STATE:
                return self._cell(node.param)[0]
            case Op.VALID:
                return self._valid(node.param)
            case Op.READ:
                safe = TRUE if self.program.inputs[node.param].safe else FALSE
                return self._g.either(self._valid(node.param), self._g.free(), safe)
            case Op.TIMER:
                return self._timer(node.param, self.bits[node.args[0]])
        compare = {Op.EQ: words.equal, Op.LT: words.less}[node.op]
        return compare(self._g, self.numbers[node.args[0]], self.numbers[node.args[1]])

    def _number(self, node: Node) -> Word:
        g, args, numbers = self._g, node.args, self.numbers
        if node.op is Op.MOD and _is_power_of_two(divisor := self.program.nodes[args[1]]):
            return [*words.resized(numbers[args[0]], divisor.param.bit_length() - 1), FALSE]
        match node.op:
            case Op.CONST:
                return words.constant(node.param)
            case Op.STATE:
                return self._cell(node.param)
            case Op.ELAPSED:
                return self._elapsed()
            case Op.COMMAND:
                self.command = words.free(g, 0, len(self.program.commands))
                return self.command
            case Op.READ:
                safe = words.constant(self.program.inputs[node.param].safe)
                return words.select(g, self._valid(node.param), words.free(g, node.lo, node.hi), safe)
            case Op.SELECT:
                return words.select(g, self.bits[args[0]], numbers[args[1]], numbers[args[2]])
        return ARITHMETIC[node.op](g, numbers[args[0]], numbers[args[1]])

    def _timer(self, slot: int, running: int) -> int:
        g, before, last = self._g, self._cell(slot), self.program.cells[slot].hi
        started, end = g.any(before), words.constant(last)
        count = words.add(g, before, self._elapsed())
        reached = -words.less(g, count, end)
        count = words.select(g, started, words.select(g, reached, end, count), words.constant(1))
        self._counts[slot] = words.fitted(words.select(g, running, count, words.constant(0)), 0, last)
        return g.all((running, started, reached))

    def _valid(self, slot: int) -> int:
        if slot not in self.valid:
            self.valid[slot] = self._g.free()
        return self.valid[slot]

    def _elapsed(self) -> Word:
        self.elapsed = self.elapsed or words.free(self._g, 0, MAX_ELAPSED_MS)
        return self.elapsed

    def _cell(self, slot: int) -> Word:
        if slot not in self.cells:
            cell, restart_cell = self.program.cells[slot], self.program.watching.restart_cell
            if slot == restart_cell:
                self.cells[slot] = self._restart()
                return self.restart
            value = self.left_before[slot] = self._left_before(slot)
            if restart_cell is not None and (lost_at := cell.lost_at):
                value = words.select(self._g, self._is_milder(lost_at), value, words.constant(cell.init))
            self.cells[slot] = value
        return self.cells[slot]

    def _left_before(self, slot: int) -> Word:
        if self._before:
            return self._before.cell_after(slot)
        cell = self.program.cells[slot]
        return self._first_value(cell) if self._from_start else self._any_value(cell)

    def _first_value(self, cell: Cell) -> Word:
        """Without restarts as steps, nothing is known of what may have been saved."""
        is_known = cell.keep is Keep.NEVER or self.program.watching.restart_cell is not None
        return words.constant(cell.rest) if is_known else Frame._any_value(self, cell)

    def _restart(self) -> Word:
        self.restart = self.restart or words.free(self._g, Restart.NONE, Restart.STATE_LOST)
        return self.restart

    def _is_milder(self, than: Restart) -> int:
        """Of this scan's restart."""
        if than not in self._milder:
            self._milder[than] = words.less(self._g, self._restart(), words.constant(than))
        return self._milder[than]

    def _any_value(self, cell: Cell) -> Word:
        return [self._g.free(), FALSE] if cell.is_bit else words.free(self._g, cell.lo, cell.hi)


class CoarseFrame(Frame):
    """Wide numbers are forgotten between scans, and their arithmetic and ordering are free.

    Equality stays exact, so the command is still only one number in a scan. So does the ordering of a number
    that a claim itself compares, unless it has it through a tap. A timer is two bits, started and done, and
    may become done in any scan after the one that started it.
    """

    def _cut_nodes(self) -> frozenset[int]:
        return costly_nodes(self.program)

    def _timer(self, slot: int, running: int) -> int:
        g, (started, was_done, *_) = self._g, words.resized(self._cell(slot), 2)
        done = g.all((running, started, g.any((was_done, g.free()))))
        self._counts[slot] = [running, done]
        return done

    def _any_value(self, cell: Cell) -> Word:
        return [self._g.free(), self._g.free()] if cell.is_timer else super()._any_value(cell)


@lru_cache(maxsize=1)
def costly_nodes(program: Program) -> frozenset[int]:
    """Those that a coarse frame leaves free."""
    nodes, running = program.nodes, set(program.running_nodes())
    wide = {index for index, node in enumerate(nodes) if node.hi - node.lo >= WIDE}
    orderings = {index: wide.intersection(node.args) for index, node in enumerate(nodes) if node.op is Op.LT}
    watched = {arg for index, args in orderings.items() if index not in running for arg in args}
    watched -= _behind_taps(program)
    cut = {index for index, args in orderings.items() if args and not args & watched}
    cut |= {
        index for index, node in enumerate(nodes) if node.op in ARITHMETIC and wide.intersection(node.args)
    }
    cells = (index for index in wide if nodes[index].op is Op.STATE)
    return frozenset(cut | {index for index in cells if not _holds_a_code(program, index)})


def _holds_a_code(program: Program, state: int) -> bool:
    """The cell only ever keeps its value or takes a constant, as one that queues a command does."""
    pending = [program.cells[program.nodes[state].param].next]
    while pending:
        node = program.nodes[index := pending.pop()]
        if node.op is Op.SELECT:
            pending += node.args[1:]
        elif node.op is not Op.CONST and index != state:
            return False
    return True


def _behind_taps(program: Program) -> set[int]:
    """The taps, an observer's cells, and all that is made from either."""
    found = set(program.watching.taps)
    for index, node in enumerate(program.nodes if found else ()):
        is_own_cell = node.op is Op.STATE and program.cells[node.param].outlives_restarts
        if is_own_cell or not found.isdisjoint(node.args):
            found.add(index)
    return found


def _is_power_of_two(node: Node) -> bool:
    return node.op is Op.CONST and node.param > 1 and node.param.bit_count() == 1


def unroll(first: Frame, scans: int) -> list[Frame]:
    frames = [first]
    while len(frames) < scans:
        frames.append(frames[-1].following())
    return frames[:scans]
