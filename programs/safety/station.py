"""All that the observer makes of a station's terminals. `invitations` and `theorem` say what must hold."""

from collections import defaultdict
from collections.abc import Iterator

from programs.safety import lines, points
from programs.safety.alarms import watch_faults
from programs.safety.aspects import Aspects
from programs.safety.detection import Detection
from programs.safety.entitlements import Entitlements, Held
from programs.safety.flanks import Flanks, Measures
from programs.safety.fouling import Fouling
from programs.safety.lines import SeenLine
from programs.safety.overlaps import Overlaps
from programs.safety.paths import Path, Paths
from programs.safety.points import Points
from programs.safety.signals import Signals
from programs.safety.speeds import Speeds
from programs.safety.track import Track, Way
from programs.site.model import Site
from runtime.circuit import Bit, Observer

FAULTS = (
    *(
        "lamp-failed",
        "lamp-stray",
        "lamp-unjudged",
        "contacts-disagree",
        "counting-error",
        "io-lost",
        "state-lost",
    ),
    *("battery-off", *points.FAULTS, *lines.FAULTS),
)
ELEMENTS = ("signal", "section", "point", "line", "station", "power")


class SeenStation:
    def __init__(self, watch: Observer, site: Site) -> None:
        self.watch, self.site, self.track = watch, site, Track(site)
        self.fouling = Fouling(self.track)
        self.detection = Detection(watch, self.track)
        self.faults = watch_faults(watch, site, FAULTS, ELEMENTS)
        self.points = Points(watch, self.track, self.detection)
        self.signals = Signals(watch, self.track, self.detection)
        self.flanks_kept = self._flanks_kept()
        self.paths = Paths(watch, self.track, self.points, self.signals)
        self.speeds = Speeds(watch, self.track, self.points, self.signals)
        self.aspects = Aspects(watch, self.track, self.signals, self.paths, self.speeds)
        self.entitlements = Entitlements(watch, self.track, self.detection, self.signals, self.paths)
        self.overlaps = Overlaps(self.entitlements, self.points, self.signals, self.fouling)
        self.lines = {
            name: SeenLine(self.entitlements, self.signals, self.paths, name) for name in site.lines
        }

        self._entitle()
        self.all_overlaps = [overlap for beyond in self.overlaps.beyond.values() for overlap in beyond]
        for line in self.lines.values():
            line.watch_direction(watch.any(self._overlaps_on(line)))
        self.starts = {name: self._start(name) for name in self.signals.all if self.derailers_at(name)}

    def overlaps_needed(self, path: Path) -> Iterator[tuple[Way, str, int, Bit]]:
        """For each end of a main signal's path: the signal there, a length, and whether that is needed."""
        for end in path.ends:
            if signal := self.track.train_signal(end):
                for length_m, is_needed in self.speeds.overlaps_needed(path, end, signal).items():
                    yield end, signal, length_m, path.on_clear_track & path.reaches[end] & is_needed

    def is_crossed(self, way: Way) -> Bit:
        """A movement is entitled to the way's piece, other than a live train that runs along the way."""
        now, held = self.entitlements.now, self.entitlements.on.get(way.piece)
        others = [now.get(("shunt", way)), now.get(("shunt", way.back)), now.get(("train", way.back))]
        return self.watch.any([held.stranded if held else False, *(bit for bit in others if bit is not None)])

    def derailers_at(self, signal: str) -> list[str]:
        """Those between where a movement waits and the joint. It may be standing behind any with a motor."""
        berth, derailers = self.track.berths[signal], self.site.derailers
        to_joint_m = self.track.to_joint_m(signal)
        beyond = [n for n in berth.piece.derailers if berth.metres_left(derailers[n].km) < to_joint_m]
        return [name for name in berth.piece.derailers if name in beyond or name in self.points.machines]

    def _flanks_kept(self) -> Flanks:
        """A flank point may fail once the signal is back at stop. None is driven, and no signal cleared."""
        measures = Measures(
            point=lambda name, at: self.points.machines[name].rests[at],
            signal=lambda name: ~self.signals[name].invites,
            empty=lambda _: self.watch.true,
        )
        return Flanks(self.watch, self.track, measures)

    def _entitle(self) -> None:
        watch, entitlements = self.watch, self.entitlements
        needed: dict[Way, dict[int, list[Bit]]] = defaultdict(lambda: defaultdict(list))
        for path in self.paths.of_trains.values():
            for end, _, length_m, is_needed in self.overlaps_needed(path):
                if end in entitlements.ends and not end.line_out:
                    needed[end][length_m].append(is_needed)
        for end, lengths in needed.items():
            signal = self.track.train_signal(end) or ""
            entitlements.ends[end].has_overlap = self.overlaps.declare(signal, list(lengths))
        entitlements.finish()
        for end, lengths in needed.items():
            lasts = entitlements.now["train", end] & ~entitlements.ends[end].has_stopped
            promised = {length_m: watch.any(each) for length_m, each in lengths.items()}
            self.overlaps.promise(self.track.train_signal(end) or "", promised, lasts)
        for line in self.lines.values():
            line.promise_overlap(self.overlaps)

    def _overlaps_on(self, line: SeenLine) -> Iterator[Bit]:
        for overlap in self.all_overlaps:
            if any(way.line_out == line.name for way in overlap.run.ways):
                yield overlap.held.now | overlap.held.stranded

    def _start(self, signal: str) -> Held:
        """Whether the signal has started a movement that is still entitled to the first section beyond it."""
        watch, first = self.watch, self.track.berths[signal].turns[0].way
        latch = watch.latch(f"signal.{signal}.started")
        invites = watch.any(p.invites for p in self.paths.all if p.signal == signal and not p.is_escort)
        now = latch.becomes(invites | (latch & ~watch.restarted & self.entitlements.runs_over(first.piece)))
        return self.entitlements.held(f"signal.{signal}", latch, now)
