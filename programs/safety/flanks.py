"""Flank protection: from each leg that a movement does not use, something stops whatever might come."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from programs.safety.track import ON_RAIL, OTHER, Piece, Position, Track, Way
from runtime.circuit import Bit, Observer

MOST_LAPS = 4
SHORTEST_VEHICLE_M = 5


@dataclass(frozen=True, eq=False)
class Measures:
    """What counts as a point that lies away, a signal at stop, and track with nothing on it."""

    point: Callable[[str, Position], Bit]
    signal: Callable[[str], Bit]
    empty: Callable[[str | None], Bit]


class Flanks:
    def __init__(self, watch: Observer, track: Track, measures: Measures) -> None:
        self._watch, self._site, self._measures = watch, track.site, measures
        self._machines = track.site.machines
        self._legs: dict[Piece, list[Way]] = defaultdict(list)
        for own, other in track.converging_legs():
            self._legs[own.piece].append(other)
        self.guarded: dict[tuple[Way, int], Bit] = {}  # by way and lap, each after those beyond it
        self._walking: set[tuple[Way, int]] = set()

    def protect(self, piece: Piece) -> Bit:
        """At the points and diamonds at both its ends."""
        return self._watch.all(self._is_guarded(leg, 0) for leg in self._legs[piece])

    def _is_guarded(self, way: Way, lap: int) -> Bit:
        """A walk that comes round to where it has been starts a new lap. After the last, it has failed."""
        key = (way, lap)
        if key in self._walking:
            return self._is_guarded(way, lap + 1) if lap + 1 < MOST_LAPS else self._watch.false
        if key not in self.guarded:
            self._walking.add(key)
            self.guarded[key] = self._find_guard(way, lap)
            self._walking.remove(key)
        return self.guarded[key]

    def _find_guard(self, way: Way, lap: int) -> Bit:
        watch, site, measures = self._watch, self._site, self._measures
        if way.line_out and site.lines[way.line_out].direction == "out":
            watch.assume("No movement comes back along a line that only leads out.")
            return watch.true
        if facing_us := [name for name in way.back.signals if site.signals[name].lamps]:
            return watch.all(map(measures.signal, facing_us))
        if derailers := way.piece.derailers:
            on_rail = watch.any(
                name not in self._machines or measures.point(name, ON_RAIL) for name in derailers
            )
            gap_m = min(way.back.metres_left(site.derailers[name].km) for name in derailers)
            has_no_room = way.section is None and gap_m <= SHORTEST_VEHICLE_M
            return on_rail & (has_no_room or measures.empty(way.section))
        lies_away = watch.false
        if len(way.turns) == 1 and (point := way.turns[0].point) and point in self._machines:
            lies_away = measures.point(point, OTHER[way.turns[0].position])
        further = (self._is_guarded(turn.way, lap) for turn in way.turns)
        return lies_away | watch.all([way.ends_at not in site.lines, measures.empty(way.section), *further])
