"""What must be true of the track for as long as a signal, or a word to the neighbour, invites a movement."""

from collections.abc import Callable
from functools import cache

from programs.safety.flanks import Flanks, Measures
from programs.safety.lines import SeenLine
from programs.safety.measures import overlap_length_m
from programs.safety.paths import Path
from programs.safety.signals import STATE_LOST
from programs.safety.station import SeenStation
from programs.safety.track import OFF_RAIL, Way
from runtime.circuit import Bit


def prove_invitations(seen: SeenStation) -> None:
    claims = _Invitations(seen)
    for path in seen.paths.all:
        claims.on_sight(path)
        if path.kind == "shunt":
            claims.shunting(path)
        elif path.signal in seen.paths.of_trains:
            claims.clear_path(path)
            claims.proceed(path)
            claims.locked_first(path)
        else:
            claims.clear_path(path)
            claims.first_section_clear(path)
    for line in seen.lines.values():
        if line.is_wired:
            claims.to_neighbour(line)


class _Invitations:
    def __init__(self, seen: SeenStation) -> None:
        self._seen, self._watch, self._paths = seen, seen.watch, seen.paths
        self._clear = seen.detection.clear
        machines = seen.points.machines
        on_sight = Measures(
            point=lambda name, at: machines[name].lies[at] | machines[name].has_failed,
            signal=lambda name: ~seen.signals[name].invites,
            empty=lambda _: seen.watch.true,
        )
        self._flanks_set = Flanks(seen.watch, seen.track, on_sight)
        self._flanks_clear = self._flanks(self._clear)
        self._not_foul = cache(seen.overlaps.nothing_stands_foul)

    def on_sight(self, path: Path) -> None:
        """These hold for call-on too. A driver on sight can do without a flank point that has failed."""
        seen, along = self._seen, self._paths.along
        derailers = self._watch.all(seen.points.lies(d, OFF_RAIL) for d in seen.derailers_at(path.signal))
        is_whole = path.is_whole & (derailers | path.is_escort)
        self._prove("path-locked", path, "has every point detected for it", path.invites, is_whole)
        protected = along(path, lambda way: self._flanks_set.protect(way.piece))
        self._prove("flank", path, "has its flank protection", path.invites, protected)
        self._prove("direction", path, "runs against no line", path.invites, along(path, self._has_direction))

    def clear_path(self, path: Path) -> None:
        along, berth, when = (
            self._paths.along,
            self._seen.track.berths[path.signal].section,
            path.on_clear_track,
        )
        self._prove("path-clear", path, "is clear", when, along(path, lambda way: self._clear(way.section)))
        not_foul = along(path, lambda way: self._not_foul(way, berth))
        self._prove("fouling", path, "has nothing standing foul of it", when, not_foul)
        flanks = along(path, lambda way: self._flanks_clear.protect(way.piece))
        self._prove("flank", path, "has nothing between it and its flank protection", when, flanks)

    def first_section_clear(self, path: Path) -> None:
        """So a shunting signal that lets a train by goes back at its first axle."""
        first = next(iter(path.reaches))
        self._prove(
            "path-clear", path, "begins with a clear section", path.invites, self._clear(first.section)
        )

    def proceed(self, path: Path) -> None:
        seen, watch, when = self._seen, self._watch, path.on_clear_track
        overlaps = (
            is_needed.implies(seen.overlaps.is_there(signal, length_m))
            for _, signal, length_m, is_needed in seen.overlaps_needed(path)
        )
        self._prove("overlap", path, "has a clear overlap for its speed", watch.true, watch.all(overlaps))
        lit = self._paths.along(path, self._signals_are_lit)
        self._prove("stop", path, "leads to no dark or doubtful signal", when, lit)
        from_station = seen.site.signals[path.signal].kind != "block"
        is_free = self._paths.at_end(path, lambda end: self._line_is_free(end, from_station))
        self._prove("path-clear", path, "leads onto no line that cannot take a train", when, is_free)

    def locked_first(self, path: Path) -> None:
        """The points are locked when they have been found in place, and only then may the signal clear."""
        signal = self._seen.signals[path.signal]
        if signal.plan.kind != "block":
            has_lain = self._watch.latch(f"signal.{path.signal}.path_has_lain")
            has_lain.becomes(~signal.asked & (has_lain | path.is_whole))
            what = "has lain in place since before the signal cleared"
            self._prove("path-locked", path, what, path.on_clear_track, has_lain & ~signal.asked)

    def shunting(self, path: Path) -> None:
        """It may end on an occupied track, but passes through none."""
        seen, watch, along = self._seen, self._watch, self._paths.along
        berth = seen.track.berths[path.signal].section
        is_clear_or_last = self._paths.clear_or_last(path, seen.detection)

        def is_not_foul(way: Way) -> Bit:
            return seen.overlaps.nothing_stands_foul(way, berth, is_clear_or_last)

        stays_inside = ~watch.any(reached for way, reached in path.reaches.items() if way.line_out)
        self._prove("direction", path, "stays inside the station", path.invites, stays_inside)
        clear = along(path, lambda way: is_clear_or_last(way.section))
        self._prove("path-clear", path, "is clear up to its last section", path.invites, clear)
        self._prove(
            "fouling", path, "has nothing standing foul of it", path.invites, along(path, is_not_foul)
        )
        flanks = self._flanks(is_clear_or_last)
        between = along(path, lambda way: flanks.protect(way.piece))
        self._prove("flank", path, "has nothing between it and its flank protection", path.invites, between)

        for line in seen.lines.values():
            entry, berth_way = seen.track.main_signal(line.ways[-1]), line.ways[-1]
            overlap = {way.piece for o in seen.overlaps.beyond.get(entry or "", []) for way in o.run.ways}
            enters = watch.any(reached for way, reached in path.reaches.items() if way.piece in overlap)
            is_running_up = ~self._clear(berth_way.section) & ~line.is_outbound & ~line.entry_train_stands
            what = f"keeps out of the overlap of a train that runs up to {entry}"
            self._prove("overlap", path, what, path.invites, ~(enters & is_running_up))

    def to_neighbour(self, line: SeenLine) -> None:
        """His last block reaches to our first signal, and has its overlap beyond."""
        seen, watch, ways = self._seen, self._watch, line.up_to_first_signal()
        needs = [self._clear(way.section) & self._signals_are_lit(way) for way in ways]
        needs += [line.crossings_work(way) for way in ways]
        needs.append(line.one_train.implies(line.is_empty))
        needs.append(~watch.output(STATE_LOST))
        may_announce = watch.false
        if first := seen.track.main_signal(ways[-1]):
            length_m = overlap_length_m(seen.site, first, ways[-1].piece.speed_kmh)
            runs = seen.overlaps.runs(first, length_m)
            is_taken = {run: watch.any(map(seen.is_crossed, run.ways)) for run in runs}
            needs.append(watch.any(seen.overlaps.is_ready(run) & ~is_taken[run] for run in runs))
            may_announce = seen.aspects.may_announce(first, "line")
        text = f"{line.name} is told that the block is clear only when it is, with its overlap"
        watch.prove("neighbour", text, line.port("block_clear").implies(watch.all(needs)))
        text = f"{line.name} is told of proceed only when a train can rely on line speed"
        watch.prove("neighbour", text, line.port("proceed").implies(line.port("block_clear") & may_announce))

    def _flanks(self, empty: Callable[[str | None], Bit]) -> Flanks:
        seen = self._seen
        measures = Measures(seen.points.lies, lambda name: ~seen.signals[name].invites, empty)
        return Flanks(seen.watch, seen.track, measures)

    def _has_direction(self, way: Way) -> Bit:
        lines = self._seen.lines
        outwards = lines[way.line_out].is_outbound if way.line_out else self._watch.true
        return outwards & (lines[way.back.line_out].is_inbound if way.back.line_out else True)

    def _signals_are_lit(self, way: Way) -> Bit:
        names = [*way.distants, *filter(None, [self._seen.track.train_signal(way)])]
        return self._watch.all(map(self._seen.signals.is_trusty, names))

    def _line_is_free(self, end: Way, from_station: bool) -> Bit:
        if not end.line_out:
            return self._watch.true
        line = self._seen.lines[end.line_out]
        return self._watch.all(
            [line.is_clear_beyond | bool(end.turns), line.takes_a_train | (not from_station)]
        )

    def _prove(self, kind: str, path: Path, what: str, when: Bit, holds: Bit) -> None:
        movement = "train's" if path.kind == "train" else "shunting"
        self._paths.prove(path, kind, f"the {movement} path beyond {path.signal} {what}", when.implies(holds))
