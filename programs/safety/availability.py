"""A route is checked before it is taken: the command is accepted only if its path could be used."""

from collections.abc import Callable
from functools import cache

from programs.safety.flanks import Flanks, Measures
from programs.safety.measures import overlap_length_m
from programs.safety.overlaps import Run
from programs.safety.paths import Path
from programs.safety.set_routes import SetRoutes
from programs.safety.signals import Kind
from programs.safety.station import SeenStation
from programs.safety.track import Way
from runtime.circuit import Bit


def prove_availability(seen: SeenStation, routes: SetRoutes) -> "Availability":
    checks = Availability(seen, routes)
    for path in routes.asked:
        text = f"a {path.kind} route from {path.signal} is accepted only if it is available"
        seen.paths.prove(path, "available", text, path.invites.implies(checks.is_available(path)))
    return checks


class Availability:
    def __init__(self, seen: SeenStation, routes: SetRoutes) -> None:
        self._seen, self._watch, self._routes = seen, seen.watch, routes
        self.is_available = cache(self._is_available)
        self.flanks_clear = self._flanks(seen.detection.clear)
        self._in_overlap: dict[Way, list[Bit]] = {way: [] for way in seen.track.ways}
        for overlap in seen.all_overlaps:
            for way in overlap.run.ways:
                self._in_overlap[way].append(overlap.held.now)

    def _is_available(self, path: Path) -> Bit:
        seen, watch, paths = self._seen, self._watch, self._seen.paths
        berth = seen.track.berths[path.signal].section
        is_empty = paths.clear_or_last(path, seen.detection) if path.kind == "shunt" else seen.detection.clear
        flanks = self._flanks(is_empty) if path.kind == "shunt" else self.flanks_clear

        def is_usable(way: Way) -> Bit:
            if way.line_out:
                return self._line_is_ours(way.line_out) & seen.lines[way.line_out].crossings_work(way)
            needs = [is_empty(way.section), seen.overlaps.nothing_stands_foul(way, berth, is_empty)]
            return watch.all([*needs, flanks.protect(way.piece), ~self.is_taken(path.kind, way)])

        overlaps = paths.at_end(path, lambda end: self._has_overlap(path, end))
        signal_is_fit = seen.signals.is_trusty(path.signal) & ~seen.signals.all_held
        return watch.all([signal_is_fit, path.is_whole, paths.along(path, is_usable), overlaps])

    def is_taken(self, kind: Kind, way: Way) -> Bit:
        """Another movement or route has it, or is foul of it. A train may run on through an overlap."""
        beside = self._seen.fouling.moving[way.piece]
        overlapped = [
            way.back,
            *(w for piece in beside for w in piece.ways),
            *([way] * (kind == "shunt")),
        ]
        in_overlap = (bit for other in overlapped for bit in self._in_overlap[other])
        pieces = [way.piece, *beside]
        held = [*map(self._seen.entitlements.holds, pieces), *map(self._routes.over, pieces)]
        return self._watch.any([*held, *in_overlap])

    def _line_is_ours(self, name: str) -> Bit:
        line = self._seen.lines[name]
        return line.is_outbound | (line.is_empty & (line.plan.turns_by_route or not line.is_wired))

    def _has_overlap(self, path: Path, end: Way) -> Bit:
        seen, signal = self._seen, self._seen.track.train_signal(end)
        if not signal or end.line_out or path.signal not in seen.paths.of_trains:
            return self._watch.true

        def has_length_for(speed_kmh: int) -> Bit:
            runs = seen.overlaps.runs(signal, overlap_length_m(seen.site, signal, speed_kmh))
            return self._watch.any(map(self._is_free, runs))

        return seen.speeds.needs_restriction(path).either(
            has_length_for(0), has_length_for(end.piece.speed_kmh)
        )

    def _is_free(self, run: Run) -> Bit:
        seen = self._seen
        points = (self._routes.is_heading(name, at) for name, at in run.needs.items())
        ways = (
            seen.detection.clear(way.section) & seen.overlaps.nothing_stands_foul(way) & ~seen.is_crossed(way)
            for way in run.ways
        )
        return self._watch.all([*points, *ways])

    def _flanks(self, is_empty: Callable[[str | None], Bit]) -> Flanks:
        """A block signal, and one that lets a train by, go to stop once the route is set."""
        seen = self._seen

        def starts_nothing(name: str) -> Bit:
            goes_to_stop = seen.paths.escorts.get(name, seen.watch.false) | (
                seen.site.signals[name].kind == "block"
            )
            return ~seen.signals[name].invites | goes_to_stop

        return Flanks(seen.watch, seen.track, Measures(self._routes.is_heading, starts_nothing, is_empty))
