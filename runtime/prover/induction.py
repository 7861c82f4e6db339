"""Proving claims, with other claims as hypotheses.

The claims have a fixed order. At depth 0 a claim holds in any state in which earlier claims hold. At depth k
it holds in the first k scans after power-up, and in any scan that follows k in which the hypotheses held. In
its own scan a claim only ever leans on earlier ones, so the argument has no circle: in the first scan that
broke anything, the first claim to break would have had all that it leans on. Whether the hypotheses are
themselves proved is for `schedule` to settle.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass, field
from functools import cache, partial

from runtime.circuit import Program
from runtime.prover.coarse import CoarseRun
from runtime.prover.exact import ExactRun
from runtime.prover.frames import CoarseFrame, Frame, unroll
from runtime.prover.gates import Solver
from runtime.prover.processes import Workshop
from runtime.prover.subjects import Subjects
from runtime.prover.table import Table

MAX_DEPTH = 2
CLAUSES_AT_ONCE = 300_000  # where memory is saved
MIN_CLAIMS_TO_SIMPLIFY = 100  # for fewer, that would cost more than it saves
LARGE = 50_000  # nodes. With fewer, hints and cases would cost more than they save.
MAX_EXACT_NODES = 3000  # a claim that depends on more is taken to the bit only if it asks for that


Case = tuple[bool, ...]  # for each of the first scans of a run: whether it follows a restart
Tell = Callable[[int], None]  # is given each claim that has been tried, perhaps more than once


def _tell_nobody(claim: int) -> None:
    pass


@dataclass
class Outcome:
    """Claims are named by their nodes."""

    held: list[int] = field(default_factory=list)
    open: list[int] = field(default_factory=list)
    hypotheses: set[int] = field(default_factory=set)  # all that `held` may rest on


class Inductor:
    def __init__(self, program: Program, deadline: float, *, saves_memory: bool = False) -> None:
        """With `saves_memory` it forks, and simplifies a large formula in pieces."""
        self.program, self.subjects, self._deadline = program, Subjects(program), deadline
        self._workshop = Workshop(is_apart=saves_memory)
        self._clauses_at_once = CLAUSES_AT_ONCE if saves_memory else math.inf
        self._is_large = len(program.nodes) >= LARGE
        self._scans = cache(partial(_coarse_scans, program))
        self._tell: Tell = _tell_nobody
        self._outcomes: list[Outcome] = []
        self._is_lost_cause = False  # a large program has an open claim, so the dearest ways are spared

    def prove(
        self, claims: Iterable[int], usable: Set[int], stop_at: Set[int], tell: Tell = _tell_nobody
    ) -> list[Outcome]:
        """Lean only on claims in `usable`. Give up once a claim in `stop_at` has stayed open."""
        subjects, self._outcomes, self._tell = self.subjects, [], tell
        groups: dict[tuple[bool, int], list[int]] = defaultdict(list)
        for claim in sorted(claims, key=subjects.rank.__getitem__):
            groups[claim in subjects.exact, subjects.least_depth(claim)].append(claim)
        for (is_exact, least_depth), group in sorted(groups.items()):
            left = (self._prove_exactly if is_exact else self._prove_coarsely)(group, least_depth, usable)
            self._outcomes.append(Outcome(open=left))
            if not stop_at.isdisjoint(left):
                break
        return self._outcomes

    def note_open(self, claims: Iterable[int]) -> None:
        """These have stayed open, here or in a worker."""
        if len(self.program.nodes) > MAX_EXACT_NODES and not self._is_lost_cause:
            self._is_lost_cause = bool(set(claims) - self.subjects.exact - set(self.program.watching.guesses))

    def _prove_coarsely(self, claims: list[int], least_depth: int, usable: Set[int]) -> list[int]:
        """The cheapest way first, which is nearly always enough. Returns what stays open."""
        left = self._left_by(self._try_coarsely(claims, least_depth, usable & self.subjects.lemmas))
        guesses = set(left).intersection(self.program.watching.guesses)
        left = [claim for claim in left if claim not in guesses]
        still_open: list[int] = []
        for claim in self._left_by(self._try_coarsely(left, self._max_depth, usable)):
            if self._is_lost_cause or not self._is_small(claim):
                still_open.append(claim)
            else:
                still_open += self._left_by(self._try_exactly([claim], MAX_DEPTH, usable))
            self.note_open(still_open)
        return [*still_open, *guesses]

    def _prove_exactly(self, claims: list[int], least_depth: int, usable: Set[int]) -> list[int]:
        with self._workshop.turn():  # finding the lemmas that are near walks the whole circuit
            for depth in range(least_depth, self._max_depth + 1):
                claims = self._left_by(self._try_exactly(claims, depth, usable))
        return claims

    def _left_by(self, attempt: Outcome) -> list[int]:
        """Note what has held, and return what is left to try in another way."""
        if attempt.held:
            self._outcomes.append(Outcome(held=attempt.held, hypotheses=attempt.hypotheses))
        return attempt.open

    @property
    def _max_depth(self) -> int:
        return MAX_DEPTH - self._is_lost_cause

    def _try_exactly(self, claims: list[int], depth: int, usable: Set[int]) -> Outcome:
        runs, outcome = [], Outcome()
        for scans, from_start in _runs(depth) if claims else ():
            solver = Solver(self._deadline)
            frames = unroll(Frame(self.program, solver, from_start), scans)
            runs.append(ExactRun(frames, solver, self.subjects, usable))
        for claim in claims:
            (outcome.held if all(run.upholds(claim) for run in runs) else outcome.open).append(claim)
            self._tell(claim)
        outcome.hypotheses.update(*(run.hypotheses for run in runs))
        return outcome

    def _try_coarsely(self, claims: list[int], depth: int, usable: Set[int]) -> Outcome:
        outcome = Outcome(held=claims)
        for scans, from_start in _runs(depth):
            for case in self._cases(scans, from_start):
                if outcome.held:
                    run = self._prepared_run(scans, from_start, case, usable, outcome.held)
                    outcome.held = run.upheld(self._deadline, self._tell)
                    outcome.hypotheses |= run.hypotheses
        held = set(outcome.held)
        outcome.open = [claim for claim in claims if claim not in held]
        return outcome

    def _cases(self, scans: int, from_start: bool) -> list[Case]:
        """No restart, and then each scan as the first with one. Between them they cover every run.

        A restart touches every cell, so in a large program the cases apart cost less than all at once.
        """
        if from_start or not self._is_large or self.program.watching.restart_cell is None:
            return [()]
        return [(False,) * scans, *((False,) * quiet + (True,) for quiet in range(scans))]

    def _prepared_run(
        self, scans: int, from_start: bool, case: Case, usable: Set[int], claims: list[int]
    ) -> CoarseRun:
        are_many = len(claims) >= MIN_CLAIMS_TO_SIMPLIFY
        takes_hints = are_many and self._is_large and not from_start and True not in case

        def write_down() -> CoarseRun:
            table, frames = _coarse_scans(self.program, from_start, case) if case else self._scans(from_start)
            return CoarseRun(frames[:scans], table, self.subjects, usable, claims, takes_hints)

        with self._workshop.turn():
            run = self._workshop.make(write_down)
            if are_many:
                run.formula = self._workshop.make(partial(run.formula.simplified, self._clauses_at_once))
        return run

    def _is_small(self, claim: int) -> bool:
        frame = CoarseFrame(self.program, Table(), from_start=False).following()
        frame.bit(claim)
        return sum(len(each.made) for each in frame.history()) <= MAX_EXACT_NODES


def _coarse_scans(program: Program, from_start: bool, case: Case = ()) -> tuple[Table, list[Frame]]:
    table = Table()
    frames = unroll(CoarseFrame(program, table, from_start), MAX_DEPTH + 1)
    for frame, restarts in zip(frames, case, strict=False):
        frame.take_case(restarts)
    return table, frames


def _runs(depth: int) -> list[tuple[int, bool]]:
    """For the step and for each base case: how many scans, and whether they begin at power-up."""
    return [(depth + 1, False), *((n + 1, True) for n in range(depth))]
