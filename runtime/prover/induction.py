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
from typing import NamedTuple

from runtime.circuit import Program
from runtime.prover.agenda import Agenda
from runtime.prover.coarse import CoarseRun, Shortcuts
from runtime.prover.exact import ExactRun
from runtime.prover.frames import CoarseFrame, Frame, costly_nodes, unroll
from runtime.prover.gates import Solver
from runtime.prover.processes import Workshop
from runtime.prover.subjects import Subjects
from runtime.prover.table import Table

MAX_DEPTH = 2
CLAUSES_AT_ONCE = 200_000  # where memory is saved
MIN_CLAIMS_TO_SIMPLIFY = 100  # for fewer, that would cost more than it saves
LARGE = 50_000  # nodes. With fewer, hints and cases would cost more than they save.


Case = tuple[bool, ...]  # for each of the first scans of a run: whether it follows a restart
Tell = Callable[[int], None]  # is given each claim that has been tried, perhaps more than once


class Run(NamedTuple):
    """Some scans in a row. To hold at a depth, a claim must hold in the last scan of each of its runs."""

    scans: int
    from_start: bool  # they begin at power-up, and not in any state at all
    case: Case = ()

    @property
    def is_main(self) -> bool:
        """Most cells have their first values in the others, so little is left to show there."""
        return not self.from_start and True not in self.case


def _tell_nobody(claim: int) -> None:
    pass


@dataclass
class Outcome:
    """Claims are named by their nodes."""

    held: list[int] = field(default_factory=list)
    open: list[int] = field(default_factory=list)
    hypotheses: set[int] = field(default_factory=set)  # all that `held` may rest on

    def joined(self, other: "Outcome") -> "Outcome":
        """With that of another run. Only what has held in both is held."""
        held = set(other.held)
        lost = [claim for claim in self.held if claim not in held]
        kept = [claim for claim in self.held if claim in held]
        return Outcome(kept, self.open + lost, self.hypotheses | other.hypotheses)


class Inductor:
    def __init__(self, program: Program, deadline: float, *, saves_memory: bool = False) -> None:
        """With `saves_memory` it forks, and simplifies a large formula in pieces."""
        self.program, self.subjects, self._deadline = program, Subjects(program), deadline
        self._workshop = Workshop(is_apart=saves_memory)
        self._clauses_at_once = CLAUSES_AT_ONCE if saves_memory else math.inf
        self._is_large = len(program.nodes) >= LARGE
        costly_nodes(program)  # they are remembered, so no forked process has to find them again
        self._scans = cache(partial(_coarse_scans, program))
        self._outcomes: list[Outcome] = []
        self._is_lost_cause = False  # a tied claim has stayed open, so the rest get one scan less

    def prove(
        self,
        claims: Iterable[int],
        usable: Set[int],
        stop_at: Set[int],
        tell: Tell = _tell_nobody,
        *,
        after_first_try: bool = False,
    ) -> list[Outcome]:
        """Lean only on claims in `usable`. Give up once a claim in `stop_at` has stayed open."""
        subjects, self._outcomes = self.subjects, []
        groups: dict[tuple[bool, int], list[int]] = defaultdict(list)
        for claim in sorted(claims, key=subjects.rank.__getitem__):
            groups[claim in subjects.exact, subjects.least_depth(claim)].append(claim)
        for (is_exact, least_depth), group in sorted(groups.items()):
            if is_exact:
                left = self._prove_exactly(group, least_depth, usable, tell)
            else:
                left = group if after_first_try else self._left_by_first_try(group, least_depth, usable, tell)
                left = self._prove_in_dearer_ways(left, least_depth, usable, tell)
            self._outcomes.append(Outcome(open=left))
            if not stop_at.isdisjoint(left):
                break
        return self._outcomes

    def coarse_runs(self, depth: int) -> list[Run]:
        """In a large program: no restart, and then each scan as the first with one. That covers every run.

        A restart touches every cell, so the cases apart cost less than all at once.
        """
        step, *bases = _runs(depth)
        if not self._is_large or self.program.watching.restart_cell is None:
            return [step, *bases]
        cases = [(False,) * step.scans, *((False,) * quiet + (True,) for quiet in range(step.scans))]
        return [*(step._replace(case=case) for case in cases), *bases]

    def first_try(self, run: Run, claims: list[int], usable: Set[int], tell: Tell) -> Outcome:
        """The cheapest way, which is nearly always enough. The claims are coarse, and in their order."""
        may_hurry = self._is_large and len(claims) >= MIN_CLAIMS_TO_SIMPLIFY and not run.from_start
        may_forget = may_hurry and not self._is_lost_cause  # else a lemma that sums up may be missing
        shortcuts = Shortcuts(takes_hints=may_hurry and run.is_main, forgets=may_forget)
        return self._try_run(run, claims, usable & self.subjects.lemmas, shortcuts, tell)

    def note_open(self, claims: Iterable[int]) -> None:
        """These have stayed open, here or in a worker."""
        self._is_lost_cause |= bool(self.program.watching.tied.intersection(claims) - self.subjects.exact)

    def _left_by_first_try(self, claims: list[int], depth: int, usable: Set[int], tell: Tell) -> list[int]:
        attempt = partial(self.first_try, usable=usable, tell=tell)
        return self._left_by(self._in_every_run(claims, depth, attempt))

    def _prove_in_dearer_ways(
        self, left: list[int], least_depth: int, usable: Set[int], tell: Tell
    ) -> list[int]:
        """Returns what stays open."""
        guesses = set(left).intersection(self.program.watching.guesses)
        left = [claim for claim in left if claim not in guesses]
        attempt = partial(self._try_run, usable=usable, shortcuts=Shortcuts(), tell=tell)
        left = self._left_by(self._in_every_run(left, self._max_depth, attempt))
        tied = [claim for claim in left if claim not in self.subjects.untied]
        untied = [claim for claim in left if claim in self.subjects.untied]
        self.note_open(tied)
        return [*tied, *self._prove_exactly(untied, least_depth, usable, tell), *guesses]

    def _prove_exactly(self, claims: list[int], least_depth: int, usable: Set[int], tell: Tell) -> list[int]:
        with self._workshop.turn():  # finding the lemmas that are near walks the whole circuit
            for depth in range(least_depth, self._max_depth + 1):
                claims = self._left_by(self._try_exactly(claims, depth, usable, tell))
        return claims

    def _left_by(self, attempt: Outcome) -> list[int]:
        """Note what has held, and return what is left to try in another way."""
        if attempt.held:
            self._outcomes.append(Outcome(held=attempt.held, hypotheses=attempt.hypotheses))
        return sorted(attempt.open, key=self.subjects.rank.__getitem__)

    @property
    def _max_depth(self) -> int:
        return MAX_DEPTH - self._is_lost_cause

    def _try_exactly(self, claims: list[int], depth: int, usable: Set[int], tell: Tell) -> Outcome:
        runs, outcome = [], Outcome()
        for scans, from_start, _ in _runs(depth) if claims else ():
            solver = Solver(self._deadline)
            frames = unroll(Frame(self.program, solver, from_start), scans)
            runs.append(ExactRun(frames, solver, self.subjects, usable, depth == self._max_depth))
        for claim in claims:
            (outcome.held if all(run.upholds(claim) for run in runs) else outcome.open).append(claim)
            tell(claim)
        outcome.hypotheses.update(*(run.hypotheses for run in runs))
        return outcome

    def _in_every_run(
        self, claims: list[int], depth: int, attempt: Callable[[Run, list[int]], Outcome]
    ) -> Outcome:
        outcome = Outcome(held=claims)
        for run in self.coarse_runs(depth):
            if outcome.held:
                outcome = outcome.joined(attempt(run, outcome.held))
        return outcome

    def _try_run(
        self, run: Run, claims: list[int], usable: Set[int], shortcuts: Shortcuts, tell: Tell
    ) -> Outcome:
        def write_down() -> tuple[CoarseRun, Agenda]:
            is_special = bool(run.case) or shortcuts.forgets  # then no other run can use its frames
            table, frames = (
                _coarse_scans(self.program, False, run.case) if is_special else self._scans(run.from_start)
            )
            written = CoarseRun(frames[: run.scans], table, self.subjects, usable, claims, shortcuts)
            if is_special:  # their memory will serve for the agenda
                del frames
                table.forget_which_are_made()
            return written, written.agenda(table)

        with self._workshop.turn():
            written, agenda = self._workshop.make(write_down)
            if len(claims) >= MIN_CLAIMS_TO_SIMPLIFY:
                simplify = partial(agenda.lasting.simplified, self._clauses_at_once)
                agenda.lasting = self._workshop.make(simplify)
        held = written.upheld(agenda, self._deadline, tell)
        return Outcome(held, sorted(set(claims).difference(held)), written.hypotheses)


def _coarse_scans(program: Program, from_start: bool, case: Case = ()) -> tuple[Table, list[Frame]]:
    table = Table()
    frames = unroll(CoarseFrame(program, table, from_start), MAX_DEPTH + 1)
    for frame, restarts in zip(frames, case, strict=False):
        frame.take_case(restarts)
    return table, frames


def _runs(depth: int) -> list[Run]:
    """The step, and each base case."""
    return [Run(depth + 1, from_start=False), *(Run(n + 1, from_start=True) for n in range(depth))]
