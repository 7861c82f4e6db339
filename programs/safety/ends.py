"""The last way of a path: the arrival of its movement, and the commands that end its entitlement."""

from collections.abc import Callable, Mapping

from programs.safety.measures import forced_release_ms, ms, seconds_to_stop
from programs.safety.movements import Movements, Use
from programs.safety.signals import KINDS, Kind
from programs.safety.track import Way
from runtime.circuit import Bit


class End:
    def __init__(self, movements: Movements, way: Way) -> None:
        watch, site = movements.watch, movements.track.site
        self._movements, self._watch, self.way, self._section = movements, watch, way, way.section or ""
        self.kinds = [k for k in KINDS if (k, way) in movements.before and movements.is_end(k, way)]
        self.names = [*way.signals, *filter(None, [way.ends_at, self.line])]
        self.is_here = watch.any(movements.before[kind, way] for kind in self.kinds)
        self.has_overlap = watch.false  # `Overlaps` says
        self._latches = {name: watch.latch(f"end.{way.name}.{name}") for name in ("arrived", "pv", "rv")}
        self.arrived, self.pv_given, self.rv_given = (self.is_here & x for x in self._latches.values())

        def lasted(what: str, bit: Bit, duration_ms: int) -> Bit:
            return watch.lasted(f"end.{way.name}.{what}", bit, duration_ms)

        moves = self._on_its_path(lambda use: movements.entering[use[1].section or ""])
        self.time_is_up = lasted("time", self.rv_given & ~moves, forced_release_ms(site))
        is_inside = self.is_here & movements.was_entered(self._section)
        self.could_stop = lasted("could_stop", is_inside, ms(seconds_to_stop(site, way.piece.speed_kmh)))
        wait_s = site.rules.overlap_release_s
        self.waited = lasted("waited", self.arrived, ms(wait_s)) if wait_s else watch.false
        self._pv_now = self.pv_given | self._accepted("PV")
        self._is_ended = self.arrived & (self._pv_now | self.waited)
        self.has_stopped = self._is_ended & self.could_stop

    @property
    def line(self) -> str | None:
        """The open line on which a train that ends here goes out."""
        goes_on = "train" in self.kinds and not self._movements.track.train_signal(self.way)
        return self.way.line_out or next((turn.way.line_out for turn in self.way.turns if goes_on), None)

    def is_over(self, kind: Kind) -> Bit:
        """The movement has left the last section, or stands in it and needs nothing more."""
        watch, movements, sections = self._watch, self._movements, self._movements.detection.sections
        beyond = [sections[t.way.section].has_train for t in self.way.turns if t.way.section]
        ran_on = watch.any(beyond) | (self.way.ends_at in movements.track.site.lines)
        backed_out = self.arrived & self._behind(lambda name: sections[name].has_train, undetected=False)
        has_left = watch.all([movements.was_entered(self._section), sections[self._section].clear])
        has_left &= ran_on | backed_out
        if self.line and kind == "train":
            return has_left
        needs_nothing = self._is_on_plain_track() & self.arrived & (~self.has_overlap | self.has_stopped)
        return watch.any([has_left, needs_nothing, self._is_ended if kind == "shunt" else False])

    def finish(self, now: Mapping[Use, Bit]) -> None:
        watch, movements, section = self._watch, self._movements, self._section
        still_here = watch.any(now[kind, self.way] for kind in self.kinds)
        is_invited = watch.any(movements.invited[kind, self.way] for kind in self.kinds)
        arrives = watch.all(
            [
                ~movements.rear_is_held(section),
                movements.was_entered(section),
                ~movements.detection.clear(section),
                self._behind(movements.detection.clear, undetected=True),
            ]
        )
        self._latches["arrived"].becomes(watch.all([still_here, ~is_invited, self.arrived | arrives]))
        self._latches["pv"].becomes(watch.all([still_here, ~is_invited, self._pv_now]))
        is_forced = self.rv_given | self._accepted("RV")
        self._latches["rv"].becomes(still_here & is_forced)
        text = f"RV puts the signal to stop that leads to {' or '.join(self.names) or self.way.piece}"
        watch.prove("stop", text, ~(is_forced & is_invited))

    def _accepted(self, verb: str) -> Bit:
        return self._watch.any(self._watch.accepted(verb, name) for name in self.names)

    def _behind(self, holds: Callable[[str], Bit], undetected: bool) -> Bit:
        """Of the section from which the movement came into the last one."""
        return self._watch.any(
            self._movements.before[use] & (holds(rear.section) if rear.section else undetected)
            for use, rear in self._movements.ways_into(self._section)
        )

    def _is_on_plain_track(self) -> Bit:
        """The movement has no point, derailer or worked crossing in the last section."""
        crossings = self._movements.track.site.crossings

        def is_not_plain(use: Use) -> Bit:
            way = use[1]
            has_locks = way.piece.needs or any(crossings[name].is_interlocked for name in way.piece.crossings)
            return self._watch.true if has_locks and way.section == self._section else self._watch.false

        return ~self._on_its_path(is_not_plain)

    def _on_its_path(self, holds: Callable[[Use], Bit]) -> Bit:
        """Whether something holds anywhere on the path of a movement that ends here."""
        uses = [(kind, self.way) for kind in self.kinds]
        return self._watch.any(self._movements.here_or_behind(uses, holds).values())
