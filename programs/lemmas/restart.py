"""A restart loses the routes. What their movements need is remembered, and then held until RELEASE."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from programs.interlocking.station import Station
from programs.lemmas.common import same
from programs.lemmas.twins import Twins
from programs.safety.entitlements import Held
from programs.safety.flanks import Flanks, Measures
from programs.safety.overlaps import Run
from programs.safety.station import SeenStation
from programs.safety.track import POSITIONS, Piece, Position
from runtime.circuit import Bit


class RestartLemmas:
    def __init__(self, twins: Twins) -> None:
        self._twins, self._c, self._seen, self._restart = twins, twins.c, twins.seen, twins.station.restart
        self._entitled = twins.seen.entitlements
        self._remembered = _Keeping(twins.station, twins.seen, self._restart.remembered)
        self._held = _Keeping(twins.station, twins.seen, self._restart.latches)
        self._waits = self._entitled.awaits_release & ~self._entitled.restart_is_over

    def state(self) -> None:
        self._interruptions()
        self._hint_at_what_is_kept()
        self._what_is_kept()

    def hint_at_stranded_flanks(self) -> None:
        """What is held protects a stranded movement: point by point, then leg by leg, then as a whole."""
        c, kept, waits = self._c, self._seen.flanks_kept, self._waits & ~self._seen.watch.restarted
        for name, point in self._seen.points.machines.items():
            for at in POSITIONS:
                c.hint((waits & self._held.point(name, at)).implies(point.rests[at]))
        for leg, is_held in self._held.flanks.guarded.items():
            c.hint((waits & is_held).implies(kept.guarded.get(leg, True)))
        for piece, entitlement in self._entitled.on.items():
            c.hint(entitlement.stranded.implies(kept.protect(piece)))

    def _interruptions(self) -> None:
        c, restart, entitled, watch = self._c, self._restart, self._entitled, self._seen.watch
        alike = same(restart.releasing, entitled.release_given & ~watch.restarted)
        alike &= c.no_younger(entitled.restart_is_over, restart.is_over) | watch.restarted
        c.lemma("RELEASE is timed alike", entitled.awaits_release.implies(alike))
        has_run = c.cell("observer.controller.has_run")
        was_interrupted = c.cell("observer.restart.was_interrupted")
        remembers = c.any(restart.remembered.values())
        would_be_held = c.any([*restart.latches.values(), c.first_scan & remembers])
        has_cause = c.any([was_interrupted, watch.crashed, watch.restarted & has_run])
        c.lemma("nothing is held without an interruption", would_be_held.implies(has_cause))
        c.lemma("the first scan is known alike", same(c.first_scan, ~has_run | watch.restarted))
        c.lemma("nothing is remembered before the first scan", remembers.implies(has_run | watch.crashed))

    def _hint_at_what_is_kept(self) -> None:
        c, twins = self._c, self._twins
        for leg, is_held in self._held.flanks.guarded.items():
            c.hint(is_held, after=self._waits & is_held)
            c.hint(self._remembered.flanks.guarded[leg], after=self._waits & is_held)
        for passage, is_locked in twins.locks.held.items():
            if uses := twins.uses(passage):
                is_remembered = c.all(self._remembered.path(way.piece) for _, way in uses)
                c.hint(is_remembered, after=is_locked & self._entitled.now[uses[0]])

    def _what_is_kept(self) -> None:
        seen, entitled, remembered, held = self._seen, self._entitled, self._remembered, self._held
        facts: dict[str, list[Bit]] = defaultdict(list)

        def tie(subject: str, entitlement: Held, is_remembered: Bit, is_held: Bit) -> None:
            is_waiting = entitlement.stranded_before & ~seen.watch.restarted
            facts[subject].append((entitlement.before | entitlement.stranded_before).implies(is_remembered))
            facts[subject].append(is_waiting.implies(is_held & entitled.awaits_release))

        for piece, entitlement in entitled.on.items():
            tie(f"section {piece.section}", entitlement, remembered.path(piece), held.path(piece))
        for overlap in seen.all_overlaps:
            run = overlap.run
            tie(f"the overlap of {run.signal}", overlap.held, remembered.overlap(run), held.overlap(run))
        for signal, start in seen.starts.items():
            derailers = seen.derailers_at(signal)
            tie(f"signal {signal}", start, remembered.points(derailers), held.points(derailers))
        for subject, each in facts.items():
            self._c.lemma(f"a restart keeps what a movement needs of {subject}", self._c.all(each))


class _Keeping:
    """Whether one of the logic's two sets of latches, by element, covers an entitlement."""

    def __init__(self, station: Station, seen: SeenStation, latches: Mapping[str, Bit]) -> None:
        self._c, self._latches, self._machines = station.kit.c, latches, seen.points.machines
        measures = Measures(
            point=self.point,
            signal=lambda name: self._c.any(map(self._section, station.restart.flanked_by[name])),
            empty=lambda _: self._c.true,
        )
        self.flanks = Flanks(seen.watch, seen.track, measures)

    def path(self, piece: Piece) -> Bit:
        return self._c.all(
            [self._section(piece.section), self.points(piece.needs), self.flanks.protect(piece)]
        )

    def overlap(self, run: Run) -> Bit:
        return self._c.all([*(self._section(way.section) for way in run.ways), self.points(run.needs)])

    def point(self, name: str, at: Position) -> Bit:
        return self._machines[name].rested[at] & self.points([name])

    def points(self, names: Iterable[str]) -> Bit:
        return self._c.all(self._latches.get(f"point.{name}", False) for name in names)

    def _section(self, name: str | None) -> Bit:
        return self._latches.get(f"section.{name}", self._c.false)
