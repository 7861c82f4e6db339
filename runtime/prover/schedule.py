"""Which claims are proved: the largest set found whose members all follow from each other.

Every claim starts as a hypothesis for the rest. One that cannot be proved is withdrawn, and whatever may
have leaned on it is proved again without it. What is left at the end rests on nothing unproved.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from functools import partial
from mmap import mmap

from runtime.circuit import Program
from runtime.collector import collector_off
from runtime.prover.induction import Inductor, Outcome, Run
from runtime.prover.processes import can_fork, side_by_side
from runtime.prover.report import Progress, no_progress

FALSE_NODE = 0
BATCH = 32  # exact claims are dealt to the workers so many at a time
MIN_NODES_FOR_WORKERS = 3000
MIN_NODES_TO_SAVE_MEMORY = 150_000
PROGRESS_EVERY_S = 0.2


@collector_off()
def unproved(
    program: Program,
    goals: Set[int],
    workers: int,
    limit_s: float,
    *,
    stop_early: bool = False,
    saves_memory: bool = False,
    progress: Progress = no_progress,
) -> set[int]:
    """The goals, which are claims' nodes, that are not proved. With `stop_early`, at least one if any."""
    if len(program.nodes) < MIN_NODES_FOR_WORKERS or not can_fork():
        workers = 1
    saves_memory &= workers > 1 and len(program.nodes) >= MIN_NODES_TO_SAVE_MEMORY
    inductor = Inductor(program, time.monotonic() + limit_s, saves_memory=saves_memory)
    team = _Team(inductor, workers, progress)
    claims = inductor.subjects.in_order
    stop_at = frozenset(goals if stop_early else ())
    withdrawn = {FALSE_NODE} & set(claims)  # as a hypothesis it would prove everything, only to be withdrawn
    if withdrawn & stop_at:
        return withdrawn
    pending = set(goals) - withdrawn
    standing: list[Outcome] = []
    while pending:
        usable = frozenset(claims) - withdrawn
        standing += team.prove([claim for claim in claims if claim in pending], usable, stop_at)
        withdrawn.update(*(outcome.open for outcome in standing))
        if withdrawn & stop_at:
            return withdrawn & stop_at
        standing = [outcome for outcome in standing if not outcome.hypotheses & withdrawn]
        needed = set(goals).union(*(outcome.hypotheses for outcome in standing))
        pending = needed.difference(withdrawn, *(outcome.held for outcome in standing))
    return withdrawn & goals


class _Team:
    """Shares claims out among the workers, and shows how far they have got."""

    def __init__(self, inductor: Inductor, workers: int, progress: Progress) -> None:
        self._inductor, self._workers, self._progress = inductor, workers, progress
        self._rank = inductor.subjects.rank
        self._is_tried = mmap(-1, len(self._rank) or 1)  # memory that the workers share
        self._shown = time.monotonic()

    def prove(self, claims: list[int], usable: Set[int], stop_at: Set[int]) -> list[Outcome]:
        """As `Inductor.prove`."""
        if self._workers > 1:
            outcomes = self._prove_side_by_side(claims, usable, stop_at)
            self._inductor.note_open(claim for outcome in outcomes for claim in outcome.open)
        else:
            outcomes = self._inductor.prove(claims, usable, stop_at, self._note_and_show)
        self._show()
        return outcomes

    def _prove_side_by_side(self, claims: list[int], usable: Set[int], stop_at: Set[int]) -> list[Outcome]:
        """Each run of the first try is a job, and the longest start first. The exact claims fill the gaps."""
        inductor = self._inductor
        prove = partial(inductor.prove, usable=usable, stop_at=stop_at, tell=self._note)
        by_depth, exact = self._shares(claims)
        runs = [(depth, run) for depth in by_depth for run in inductor.coarse_runs(depth)]
        # The more scans a case names, the later its restart, and the more there is to show.
        runs.sort(key=lambda each: (each[1].is_main, len(each[1].case), each[0]), reverse=True)

        def first_try(depth: int, run: Run) -> list[Outcome]:
            return [inductor.first_try(run, by_depth[depth], usable, self._note)]

        done = self._do([*(partial(first_try, *each) for each in runs), *(partial(prove, x) for x in exact)])
        tried = {depth: Outcome(held=group) for depth, group in by_depth.items()}
        for (depth, _), outcome in zip(runs, done[: len(runs)], strict=True):
            tried[depth] = tried[depth].joined(outcome)
        again = [partial(prove, each.open, after_first_try=True) for each in tried.values() if each.open]
        return [*(replace(each, open=[]) for each in tried.values()), *done[len(runs) :], *self._do(again)]

    def _do(self, jobs: Sequence[Callable[[], list[Outcome]]]) -> list[Outcome]:
        return [outcome for some in side_by_side(jobs, self._workers, self._show) for outcome in some]

    def _shares(self, claims: list[int]) -> tuple[dict[int, list[int]], list[list[int]]]:
        """The coarse claims by their least depth, and the exact ones by worker."""
        subjects = self._inductor.subjects
        by_depth, by_worker = defaultdict(list), defaultdict(list)
        for n, claim in enumerate(claims):
            if claim in subjects.exact:
                by_worker[n // BATCH % self._workers].append(claim)
            else:
                by_depth[subjects.least_depth(claim)].append(claim)
        return by_depth, list(by_worker.values())

    def _note(self, claim: int) -> None:
        self._is_tried[self._rank[claim]] = 1

    def _note_and_show(self, claim: int) -> None:
        self._note(claim)
        if time.monotonic() - self._shown >= PROGRESS_EVERY_S:
            self._show()

    def _show(self) -> None:
        self._shown = time.monotonic()
        self._progress("proving", self._is_tried[:].count(1), len(self._rank))
