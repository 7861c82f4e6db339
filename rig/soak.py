"""Random traffic on a bench. All that is done to it is written down, so a hazard comes with its scenario."""

import gc
import multiprocessing
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from rig.bench import Bench
from rig.hazards import Incident
from rig.scenario.file import FORMAT, Line
from rig.scenario.player import Player
from rig.traffic import Traffic
from rig.traffic.hunter import Hunter
from rig.traffic.saboteur import Saboteur
from rig.traffic.traffic import THINK_MS
from rig.words import join

MAX_REASONS = 6
PROGRESS_EVERY_S = 0.2


@dataclass(frozen=True)
class SoakResult:
    seed: int
    hours: float  # that were run: a soak ends at its first hazard
    started_s: float  # by the machine's monotonic clock
    ended_s: float
    trains: int
    faults: Mapping[str, int]  # by kind
    hazards: Sequence[Incident]
    unpreventable: Sequence[Incident]
    stalls: Sequence[str]
    steps: Sequence[str]

    @property
    def speedup(self) -> float:
        return self.hours * 3600 / (self.ended_s - self.started_s)

    @property
    def findings(self) -> list[str]:
        found = [*map(str, self.hazards), *(f"stalled {stall}" for stall in self.stalls)]
        if not self.trains and self.hours >= 1:
            found.append("no train completed a journey, so this soak shows little: check `blockpost routes`")
        return found

    def scenario(self, site: str) -> str:
        """The text of a scenario that does it all again, and fails where the soak did."""
        findings = [f"# {finding}" for finding in (*self.hazards, *self.stalls)]
        return "\n".join([f"format {FORMAT}", join(("site", site)), *findings, *self.steps, ""])


class Recorder:
    def __init__(self, bench: Bench) -> None:
        self.steps: list[str] = []
        self._bench, self._player, self._written_ms = bench, Player(bench), bench.now_ms
        self._start_ms, self._started_s = bench.now_ms, time.monotonic()

    def act(self, words: Sequence[str]) -> None:
        self.catch_up()
        self.steps.append(join(words))
        for _, step in self._player.read([Line("soak", self.steps[-1])]):
            step()
        self._written_ms = self._bench.now_ms

    def give(self, command: Sequence[str]) -> None:
        """The same as the act `try`, without reading the line that it has just written."""
        self.catch_up()
        self.steps.append(join(("try", *command)))
        self._bench.give(command)
        self._written_ms = self._bench.now_ms

    def result(self) -> SoakResult:
        """What has happened so far. It knows nothing of traffic."""
        self.catch_up()
        incidents = self._bench.field.incidents
        return SoakResult(
            seed=0,
            hours=(self._bench.now_ms - self._start_ms) / 3_600_000,
            started_s=self._started_s,
            ended_s=time.monotonic(),
            trains=0,
            faults={},
            hazards=incidents.hazards,
            unpreventable=incidents.unpreventable,
            stalls=[],
            steps=self.steps,
        )

    def catch_up(self) -> None:
        if waited_ms := self._bench.now_ms - self._written_ms:
            self.steps.append(f"wait {waited_ms} ms")


def soak(
    bench: Bench,
    hours: float,
    seed: int,
    faults: bool = False,
    progress: Callable[[float], None] | None = None,
) -> SoakResult:
    """`progress` is told the hours that have been run."""
    field, recorder, commands = bench.field, Recorder(bench), deque[tuple[str, ...]]()
    traffic = Traffic(field, bench.program, commands.append, seed=seed, silly=True, act=recorder.act)
    saboteur = Saboteur(field, recorder.act, Random(f"faults {seed}"))
    hunter = Hunter(field, traffic, saboteur, recorder.act, Random(f"hunt {seed}"))

    def give_commands() -> None:
        while commands:
            recorder.give(commands.popleft())

    recorder.act(("inspect",))
    start_ms, done = bench.now_ms, 0.0
    told, stalls = time.monotonic(), list[str]()
    while done < hours and not field.hazards:
        traffic.tick(bench.outputs)
        for text, topics in traffic.stalls[len(stalls) :]:
            reasons = (line for topic in topics if topic in bench.program.topics for line in bench.why(topic))
            stalls.append("; ".join([text, *[line for line in reasons if line[0] != " "][:MAX_REASONS]]))
        give_commands()  # while what the staff have just seen is still true
        if faults:
            saboteur.work()
            hunter.work()
            give_commands()
        bench.run(THINK_MS)
        done = (bench.now_ms - start_ms) / 3_600_000
        if progress and time.monotonic() - told >= PROGRESS_EVERY_S:
            told = time.monotonic()
            progress(done)
    return replace(
        recorder.result(), seed=seed, trains=traffic.completed, faults=dict(saboteur.injected), stalls=stalls
    )


@contextmanager
def _heap_frozen() -> Iterator[None]:
    """The cycle collector passes over all that exists now. One walk of a large circuit takes 0.3 s."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


_job: Callable[[int], SoakResult]  # in a worker, which inherits it and the compiled logic from its parent


def _take_job(job: Callable[[int], SoakResult]) -> None:
    global _job
    _job = job


def _do_job(index: int) -> SoakResult:
    return _job(index)


def soak_seeds(
    fresh_bench: Callable[[], Bench],
    hours: float,
    seeds: Sequence[int],
    faults: bool,
    progress: Callable[[float], None],
) -> list[SoakResult]:
    """One soak for each seed, side by side on all cores. `progress` is told the hours run in all."""
    bench = fresh_bench()
    if len(seeds) == 1:
        with _heap_frozen():
            return [soak(bench, hours, seeds[0], faults, progress)]
    context = multiprocessing.get_context("fork")
    done = context.RawArray("d", len(seeds))

    def job(index: int) -> SoakResult:
        with _heap_frozen():
            return soak(fresh_bench(), hours, seeds[index], faults, partial(done.__setitem__, index))

    with ProcessPoolExecutor(min(len(seeds), os.cpu_count() or 1), context, _take_job, (job,)) as pool:
        runs = [pool.submit(_do_job, index) for index in range(len(seeds))]
        try:
            while wait(runs, PROGRESS_EVERY_S).not_done:
                progress(sum(done))
        finally:
            pool.shutdown(cancel_futures=True)
        return [run.result() for run in runs]
