"""Detours from recorded runs: at some moment inputs lie, commands come, time jumps, or the program restarts.

Blind chance would seldom meet the one case in which a mutant differs, so each detour is aimed at one. Short
random walks along the wires from its mutation pick the moment, at which a cell nearby switched in some run,
and the inputs, commands and timers to meddle with.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from random import Random

from runtime.circuit import MAX_ELAPSED_MS, STALE, Op, Program, Restart
from runtime.circuit.program import WITH_A_CELL
from runtime.mutation.mutants import Mutation
from runtime.mutation.runs import IDLE_SCAN_MS, SCAN_MS, Run, Step
from runtime.mutation.wiring import Wiring

MOVES = (2, 9)  # in a detour: the fewest and the most
STEPS_FOLLOWED = (3, 5, 8, 12, 40)  # of the recorded run, in one move
STEPS_FROM_A_TURN = (-4, 8)
LONGEST_WALK = 60
GOES_ON_FORWARD = 0.75  # the chance at each node, before a walk turns back towards the inputs
WAITS_SCAN_BY_SCAN = 0.15  # the chance; other waits are single long scans, which cost less
CLOSING_WAITS_MS = (SCAN_MS, 2500, SCAN_MS)


class Detours:
    def __init__(self, wiring: Wiring, runs: Sequence[Run]) -> None:
        self.wiring, self.program, self.runs = wiring, wiring.program, runs
        self._turns: dict[int, list[tuple[int, int]]] = defaultdict(list)  # by cell: run and step
        seen: dict[int, set[int]] = defaultdict(set)
        for number, run in enumerate(runs):
            for step, slot in run.turns:
                self._turns[slot].append((number, step))
            for slot, value in (change for step in run.steps for change in step.changes):
                seen[slot].add(value)
        self.values_seen = {slot: sorted(values) for slot, values in seen.items()}
        by_element: dict[str, list[int]] = defaultdict(list)
        for slot, port in enumerate(self.program.inputs):
            by_element[port.name.rpartition(".")[0]].append(slot)
        self.siblings = {slot: slots for slots in by_element.values() for slot in slots}

    def moment_for(self, mutation: Mutation, random: Random) -> tuple[int, int]:
        """A run, and the step after which to leave it."""
        nodes = self.program.nodes
        cells = (nodes[n].param for n in self.walk(mutation.at, random) if nodes[n].op in WITH_A_CELL)
        if turns := next(filter(None, map(self._turns.get, cells)), None):
            run, step = random.choice(turns)
            step += random.randint(*STEPS_FROM_A_TURN)
            return run, min(max(step, 0), len(self.runs[run].steps) - 1)
        run = random.randrange(len(self.runs))
        return run, random.randrange(len(self.runs[run].steps))

    def walk(self, index: int, random: Random, forward_first: bool = True) -> Iterator[int]:
        """Some way towards the outputs, and from there back to an input or a command."""
        wiring = self.wiring
        while forward_first and wiring.readers[index] and random.random() < GOES_ON_FORWARD:
            index = random.choice(wiring.readers[index])
        for _ in range(LONGEST_WALK):
            yield index
            sources = [n for n in wiring.sources[index] if self.program.nodes[n].op is not Op.CONST]
            if not sources or index in wiring.commands:
                return
            index = random.choice(sources)


class Detour:
    """`inputs` are as the run has left them, and `ahead` are its steps that are still to come."""

    def __init__(
        self,
        detours: Detours,
        mutation: Mutation,
        inputs: Sequence[int],
        ahead: Iterator[Step],
        random: Random,
    ) -> None:
        self._detours, self._mutation, self._ahead, self._random = detours, mutation, ahead, random
        self._program: Program = detours.program
        self._true, self._lies = list(inputs), dict[int, int]()

    def steps(self, lead: Sequence[Step] = ()) -> Iterator[Step]:
        """It begins with `lead`, whose changes to the inputs count as lies."""
        for step in lead:
            self._lies |= step.changes
            yield step
        self._lies = {slot: value for slot, value in self._lies.items() if value != self._true[slot]}
        random, is_about_restarts = self._random, self._mutation.kind in ("flipped start", "forgotten cell")
        moves = {
            self._meddle: 10,
            self._follow: 5,
            self._wait: 2,
            self._mend: 2,
            self._restart: 4 if is_about_restarts else 1,
        }
        for move in random.choices(list(moves), list(moves.values()), k=random.randint(*MOVES)):
            yield from move()
            if random.random() < 0.5:
                yield Step(elapsed_ms=SCAN_MS)
        yield from (Step(elapsed_ms=ms) for ms in CLOSING_WAITS_MS)

    def _meddle(self) -> Iterator[Step]:
        """With whatever a walk ends at. Timers that it has passed are then often given their time."""
        nodes, walk = self._program.nodes, self._walk()
        command, end = self._detours.wiring.commands.get(walk[-1]), nodes[walk[-1]]
        if command:
            yield Step(elapsed_ms=SCAN_MS, command=command.number)
        elif end.op in (Op.READ, Op.VALID):
            lies = self._go_stale(end.param) if end.op is Op.VALID else self._lie_about(end.param)
            self._lies |= lies
            yield Step(tuple(lies.items()), SCAN_MS)
        for index in reversed(walk):
            if nodes[index].op is Op.TIMER and self._random.random() < 0.5:
                yield from self._wait_for(index)

    def _follow(self) -> Iterator[Step]:
        for _, step in zip(range(self._random.choice(STEPS_FOLLOWED)), self._ahead, strict=False):
            for slot, value in step.changes:
                self._true[slot] = value
            yield step._replace(
                changes=tuple(change for change in step.changes if change[0] not in self._lies)
            )

    def _wait(self) -> Iterator[Step]:
        if timers := [index for index in self._walk() if self._program.nodes[index].op is Op.TIMER]:
            yield from self._wait_for(timers[0])
        else:
            yield Step(elapsed_ms=int(2 ** self._random.uniform(7, 17)))

    def _mend(self) -> Iterator[Step]:
        if self._lies:
            mended, self._lies = self._lies, {}
            yield Step(tuple((slot, self._true[slot]) for slot in mended), SCAN_MS)

    def _restart(self) -> Iterator[Step]:
        how = self._random.choice([Restart.CLEAN, Restart.CLEAN, Restart.CRASH, Restart.STATE_LOST])
        yield Step(elapsed_ms=SCAN_MS, restart=how)

    def _walk(self) -> list[int]:
        """One in three goes straight back from the mutation: from the very input, if one was dropped."""
        mutation, random = self._mutation, self._random
        if random.random() > 1 / 3:
            return list(self._detours.walk(mutation.at, random))
        start = mutation.at
        if mutation.node and mutation.kind == "dropped input":
            start = next(arg for arg in self._program.nodes[start].args if arg not in mutation.node.args)
        return list(self._detours.walk(start, random, forward_first=False))

    def _wait_for(self, timer: int) -> Iterator[Step]:
        """Stop once short of its time, and once past it."""
        left_ms = self._program.cells[self._program.nodes[timer].param].hi
        scan_ms = IDLE_SCAN_MS if self._random.random() < WAITS_SCAN_BY_SCAN else MAX_ELAPSED_MS
        for ms in (left_ms * 3 // 5, left_ms * 2 // 5 + 1):
            yield from (Step(elapsed_ms=min(ms - done, scan_ms)) for done in range(0, ms, scan_ms))

    def _go_stale(self, slot: int) -> dict[int, int]:
        return dict.fromkeys(self._random.choice([[slot], self._detours.siblings[slot]]), STALE)

    def _lie_about(self, slot: int) -> dict[int, int]:
        """Often about its element's other inputs too, so that a pair of contacts agrees on the lie."""
        siblings, random = self._detours.siblings[slot], self._random
        others = [other for other in siblings if other != slot and random.random() < 1.3 / len(siblings)]
        return {each: self._another_value(each) for each in (slot, *others)}

    def _another_value(self, slot: int) -> int:
        port, random = self._program.inputs[slot], self._random
        if port.sampled_with:
            port = self._program.inputs[self._program.input_slots[port.sampled_with]]
        now = self._lies.get(slot, self._true[slot])
        if now == STALE:
            return self._true[slot] if self._true[slot] != STALE else port.hi
        if port.is_bit:
            return int(not now)
        seen = random.choice(self._detours.values_seen.get(slot, [now]))
        choices = [
            port.lo,
            port.lo,
            port.hi,
            port.hi,
            now + 1,
            now + 4,
            now - 1,
            seen,
            int(now * random.uniform(0, 2)),
        ]
        return random.choice(choices)
