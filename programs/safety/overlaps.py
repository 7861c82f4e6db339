"""The track beyond a signal to which a train is entitled while it comes up to that signal.

The overlap lies along the points as they lay when the train was invited. The command for the onward route may
swing it, but only while no train is near enough to reach the points before they have moved.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from programs.safety.detection import Detection
from programs.safety.entitlements import Entitlements, Held
from programs.safety.fouling import Fouling
from programs.safety.measures import seconds_to_run
from programs.safety.points import Points
from programs.safety.signals import Signals
from programs.safety.track import OFF_RAIL, OTHER, Position, Track, Way
from runtime.circuit import Bit, Latch, Observer


@dataclass(frozen=True, eq=False)
class Run:
    """One way in which a train may overrun a signal."""

    signal: str
    length_m: int
    ways: tuple[Way, ...]
    needs: dict[str, Position]


@dataclass(frozen=True, eq=False)
class Overlap:
    """A run, and whether a train is entitled to it."""

    run: Run
    held: Held


class Overlaps:
    def __init__(
        self,
        entitlements: Entitlements,
        points: Points,
        signals: Signals,
        fouling: Fouling,
    ) -> None:
        self._watch: Observer = entitlements.watch
        self._track: Track = entitlements.track
        self._detection: Detection = entitlements.detection
        self._entitlements, self._points, self._signals, self._fouling = (
            entitlements,
            points,
            signals,
            fouling,
        )
        self.runs = cache(self._runs)
        self.beyond: dict[str, list[Overlap]] = defaultdict(list)  # by signal
        self.swinging: dict[str, Bit] = {}
        self._latches: dict[str, dict[Run, Latch]] = {}

    def declare(self, signal: str, lengths_m: list[int]) -> Bit:
        """Trains may be promised these lengths beyond the signal. Returns whether one has been."""
        runs = [run for length_m in lengths_m for run in self.runs(signal, length_m) if run.ways]
        latches = self._latches[signal] = {
            run: self._watch.latch(f"overlap.{signal}.{n}") for n, run in enumerate(runs)
        }
        swung = self._watch.latch(f"overlap.{signal}.swinging")
        names = dict.fromkeys(name for run in runs for name in run.needs)
        still_moves = self._watch.any(self._points.machines[name].moving for name in names)
        self.swinging[signal] = swung.becomes(self._may_swing(signal) | (swung & still_moves))
        return self._watch.any(latches.values()) & ~self._watch.restarted

    def promise(self, signal: str, promised: dict[int, Bit], lasts: Bit) -> None:
        """`promised`, by length, is true while a train is told that it has one. Then it `lasts`."""
        watch, machines = self._watch, self._points.machines
        for length_m, is_promised in promised.items():
            latches = {run: x for run, x in self._latches[signal].items() if run.length_m == length_m}
            before = {run: latch & ~watch.restarted for run, latch in latches.items()}
            is_left = watch.any(
                before[run] & machines[name].driven[OTHER[at]]
                for run in latches
                for name, at in run.needs.items()
            )
            in_place = {run: self.is_in_place(run) for run in latches}
            heading = {
                run: in_place[run] & ~watch.any(machines[n].driven[OTHER[at]] for n, at in run.needs.items())
                for run in latches
            }
            swings = watch.all([self._may_swing(signal), is_left, watch.any(heading.values())])
            for n, (run, latch) in enumerate(latches.items()):
                kept = swings.either(heading[run], before[run]) & lasts
                now = latch.becomes(kept | (is_promised & heading[run]))
                now.says(f"a train is entitled to the overlap beyond {signal}").plainly(True)
                held = self._entitlements.held(f"overlap.{signal}.{length_m}.{n}", latch, now)
                self.beyond[signal].append(Overlap(run, held))

    def is_there(self, signal: str, length_m: int) -> Bit:
        """Some run of this length is ready."""
        ready = map(self.is_ready, self.runs(signal, length_m))
        return self._watch.any(ready).says(false=f"{signal} has no clear overlap of {length_m} m")

    def is_in_place(self, run: Run) -> Bit:
        """Each of its points is detected for it, or is being swung to it."""
        swinging, machines = self.swinging.get(run.signal, self._watch.false), self._points.machines
        return self._watch.all(
            machines[name].sound & (machines[name].detected[at] | (swinging & machines[name].driven[at]))
            for name, at in run.needs.items()
        )

    def is_ready(self, run: Run) -> Bit:
        """It is in place and empty, and nothing stands foul of it."""
        empty = (self._detection.clear(way.section) & self.nothing_stands_foul(way) for way in run.ways)
        return self._watch.all([self.is_in_place(run), *empty])

    def nothing_stands_foul(
        self, way: Way, own_section: str | None = None, is_empty: Callable[[str | None], Bit] | None = None
    ) -> Bit:
        """`own_section` is where the movement itself stands."""
        machines, is_empty = self._points.machines, is_empty or self._detection.clear
        beside = self._fouling.standing[way.piece]
        if any(unless and piece.section != way.section for piece, unless in beside):
            self._watch.assume(
                "No vehicle stands on a point's leg, in its section, while it lies for the other."
            )
        return self._watch.all(
            is_empty(piece.section) | self._watch.any(machines[name].detected[at] for name, at in unless)
            for piece, unless in beside
            if piece.section is None or piece.section != own_section
        )

    def _runs(self, signal: str, length_m: int) -> list[Run]:
        """Only those that can be detected and held. None ends on the blades of a point that could move."""
        machines, blades_m = self._points.machines, self._track.site.rules.blades_m

        def extend(
            ways: tuple[Way, ...], last: Way, needs: dict[str, Position], left_m: int
        ) -> Iterator[Run]:
            if not last.turns or (left_m <= 0 and not self._meets_blades(last, blades_m + left_m)):
                yield Run(signal, length_m, ways, needs)
                return
            for way, point, position in last.turns:
                more = dict.fromkeys(way.piece.derailers, OFF_RAIL) | ({point: position} if point else {})
                if way.section and more.keys() <= machines.keys() and way not in ways:
                    yield from extend((*ways, way), way, needs | more, left_m - way.piece.length_m)

        return list(extend((), self._track.berths[signal], {}, length_m - self._track.to_joint_m(signal)))

    def _meets_blades(self, way: Way, within_m: int) -> bool:
        """A trailing point with a motor lies less than this beyond the end of the way."""
        if within_m <= 0 or len(way.turns) != 1:
            return False
        onward, point, _ = way.turns[0]
        if point:
            return point in self._points.machines
        return self._meets_blades(onward, within_m - onward.piece.length_m)

    def _may_swing(self, signal: str) -> Bit:
        """The onward route is asked for, and all track from which a train could come in time is clear."""
        timeout_s = self._track.site.rules.point_timeout_s
        return self._signals[signal].asked & self._is_clear_behind(self._track.berths[signal].back, timeout_s)

    def _is_clear_behind(self, way: Way, seconds: float) -> Bit:
        clear, seconds = self._detection.clear(way.section), seconds - _running_time_s(way)
        if seconds <= 0:
            return clear
        is_open_ended = way.ends_at in self._track.site.lines
        further = (self._is_clear_behind(turn.way, seconds) for turn in way.turns)
        return self._watch.all([clear, not is_open_ended, *further])


def _running_time_s(way: Way) -> float:
    return seconds_to_run(way.piece.length_m, way.piece.speed_kmh)
