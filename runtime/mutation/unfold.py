"""A program and its mutants as one netlist. Each mutation acts only in the lanes that its selector names."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from runtime.circuit import Cell, Node, Op, Program, Restart
from runtime.circuit.program import WITH_A_CELL
from runtime.mutation.lanes import Netlist
from runtime.mutation.mutants import Mutation
from runtime.prover import words
from runtime.prover.frames import ARITHMETIC
from runtime.prover.gates import FALSE, TRUE
from runtime.prover.words import Word


@dataclass(frozen=True)
class Feed:
    """What a scan is given."""

    reading: Callable[[int], tuple[Word, int]]  # by input slot: its value, and whether that is valid
    elapsed: Word
    command: Word
    restart: Word
    begins: int  # this is the first scan of a run, which starts at rest


class Unfolded:
    """Every value is a word, and a bit's is its first literal. Only what is asked for is made."""

    def __init__(
        self, netlist: Netlist, program: Program, feed: Feed, selectors: Mapping[Mutation, int]
    ) -> None:
        self.netlist, self.program, self.feed = netlist, program, feed
        self._mutations: dict[int, list[tuple[Mutation, int]]] = defaultdict(list)
        for mutation, selector in selectors.items():
            self._mutations[mutation.at].append((mutation, selector))
        self.made: dict[int, Word] = {}  # by node
        self._counts: list[Word] = []  # of the timers, as the scan leaves them
        self._unfinished: list[tuple[Word, int]] = []  # registers, and the node of their next value

    def bit(self, index: int) -> int:
        return self.word(index)[0]

    def word(self, index: int) -> Word:
        self._make(index)
        while self._unfinished:
            registers, following = self._unfinished.pop()
            self._make(following)
            self._store(registers, self.made[following])
        return self.made[index]

    def before(self, index: int) -> int:
        """A bit as the scan before had it. It is false in a run's first scan, and after a restart."""
        g, register = self.netlist, self.netlist.register()
        self._unfinished.append(([register], index))
        return g.all((register, -self.feed.begins, -g.any(self.feed.restart)))

    def state_differs(self, in_counts_too: bool) -> int:
        """In each lane: a running cell that has been made differs from lane 0."""
        g, program = self.netlist, self.program
        left = [self.made.get(cell.next, []) for cell in program.cells[: program.state_size]]
        left += self._counts if in_counts_too else []
        return g.any(g.xor(bit, g.in_first_lane(bit)) for word in left for bit in word)

    def _make(self, root: int) -> None:
        nodes, needed, pending = self.program.nodes, set(), [root]
        while pending:
            if (index := pending.pop()) not in self.made and index not in needed:
                needed.add(index)
                pending += nodes[index].args
        for index in sorted(needed):
            node = nodes[index]
            if node.op in WITH_A_CELL:
                value = self._timer(index) if node.op is Op.TIMER else self._state(index)
            else:
                value = self._compute(node)
            for mutation, selector in self._mutations.get(index, ()):
                if mutation.node:
                    value = words.select(self.netlist, selector, self._compute(mutation.node), value)
            self.made[index] = words.fitted(value, node.lo, node.hi)

    def _compute(self, node: Node) -> Word:
        g, feed = self.netlist, self.feed
        args = [self.made[arg] if arg > 1 else words.constant(arg) for arg in node.args]
        match node.op:
            case Op.CONST:
                return words.constant(node.param)
            case Op.READ:
                return feed.reading(node.param)[0]
            case Op.VALID:
                return [feed.reading(node.param)[1], FALSE]
            case Op.ELAPSED:
                return feed.elapsed
            case Op.COMMAND:
                return feed.command
            case Op.NOT:
                return [-args[0][0], FALSE]
            case Op.AND | Op.OR:
                return [(g.all if node.op is Op.AND else g.any)(arg[0] for arg in args), FALSE]
            case Op.EQ | Op.LT:
                return [(words.equal if node.op is Op.EQ else words.less)(g, *args), FALSE]
            case Op.SELECT:
                return words.select(g, args[0][0], args[1], args[2])
        return ARITHMETIC[node.op](g, *args)

    def _state(self, index: int) -> Word:
        slot = self.program.nodes[index].param
        if slot == self.program.watching.restart_cell:
            return self.feed.restart
        cell = self.program.cells[slot]
        self._unfinished.append((registers := self._registers(cell.lo, cell.hi), cell.next))
        return self._by_lane(index, lambda own: self._as_found(own, registers))

    def _timer(self, index: int) -> Word:
        g, node = self.netlist, self.program.nodes[index]
        cell, running = self.program.cells[node.param], self.made[node.args[0]][0]
        end = self._by_lane(index, lambda own: words.constant(own.hi))
        registers = self._registers(0, 2 ** (len(end) - 1) - 1)
        before = self._as_found(cell, registers)
        started = g.any(before)
        # A timer that stands still is not told the time, which spares its gates all work.
        counts = g.all((running, started, -words.equal(g, before, end)))
        count = words.add(g, before, [g.all((counts, bit)) for bit in self.feed.elapsed])
        reached = -words.less(g, count, end)
        count = words.select(g, started, words.select(g, reached, end, count), words.constant(1))
        self._counts.append(words.resized(words.select(g, running, count, words.constant(0)), len(registers)))
        self._store(registers, self._counts[-1])
        return [g.all((running, started, reached)), FALSE]

    def _by_lane(self, index: int, made_from: Callable[[Cell], Word]) -> Word:
        """From the node's cell, as each lane has it."""
        value = made_from(self.program.cells[self.program.nodes[index].param])
        for mutation, selector in self._mutations.get(index, ()):
            if mutation.cell:
                value = words.select(self.netlist, selector, made_from(mutation.cell), value)
        return value

    def _as_found(self, cell: Cell, left: Word) -> Word:
        """What a scan finds in a cell, after the beginning of a run or a restart has had its effect."""
        g, feed = self.netlist, self.feed
        is_kept = words.less(g, feed.restart, words.constant(cell.lost_at or max(Restart) + 1))
        if cell.rest == cell.init:
            return words.select(g, g.all((is_kept, -feed.begins)), left, words.constant(cell.init))
        at_rest = words.select(g, feed.begins, words.constant(cell.rest), left)
        return words.select(g, is_kept, at_rest, words.constant(cell.init))

    def _registers(self, lo: int, hi: int) -> Word:
        digits = [self.netlist.register() for _ in range(words.width(lo, hi) - 1)]
        return [*digits, self.netlist.register() if lo < 0 else FALSE]

    def _store(self, registers: Word, value: Word) -> None:
        for register, bit in zip(registers, words.resized(value, len(registers)), strict=True):
            if abs(register) != TRUE:
                self.netlist.nexts[register] = bit
