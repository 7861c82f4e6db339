"""Points and derailers, as their contacts and motors show them."""

from programs.safety.detection import Detection
from programs.safety.measures import ms
from programs.safety.track import OTHER, POSITIONS, Position, Track, Turn
from runtime.circuit import Bit, Observer

MAY_THROW_ANY = ("ROUTE", "SHUNT", "PS", "GM")
FAULTS = ("point-trailed", "point-undetected", "point-both-detected")


class SeenPoint:
    def __init__(self, watch: Observer, name: str, label: str) -> None:
        self.name, self.label, element = name, label, f"point.{name}"
        self.read = watch.all(watch.is_read(f"{element}.{at}") for at in POSITIONS)
        self.contacts = contacts = {at: watch.input(f"{element}.{at}") for at in POSITIONS}
        self.detected = {at: watch.all([self.read, contacts[at], ~contacts[OTHER[at]]]) for at in POSITIONS}
        self.driven = {at: watch.output(f"{element}.to_{at}") for at in POSITIONS}
        self.was_driven = {
            at: watch.previous(f"{element}.was_driven_{at}", self.driven[at]) & ~watch.restarted
            for at in POSITIONS
        }
        self.moving = watch.any(self.driven.values())
        self.starts = watch.any(self.driven[at] & ~self.was_driven[at] for at in POSITIONS)
        self.sound = ~watch.any(watch.output(f"alarm.{code}.{element}") for code in FAULTS)

        self.has_failed = ~self.sound | ~watch.any(self.detected.values())
        self.lies: dict[Position, Bit] = {}  # fit for a movement over it
        self.rests: dict[Position, Bit] = {}  # it was there or had failed, and has not been driven away since
        self.rested: dict[Position, Bit] = {}
        self.is_heading: dict[Position, Bit] = {}  # it is in order, and is there or on its way
        self.stood_at: dict[Position, Bit] = {}  # seen there with its motor off, as of the scan before
        for at in POSITIONS:
            self.driven[at].says(f"{label} is driven to {at}")
            self.lies[at] = watch.all([self.detected[at], ~self.moving, self.sound]).plainly(True)
            self.lies[at].says(f"{label} lies {at}", f"{label} is not fit to be used {at}")
            stays = watch.all([self.detected[at], ~self.moving, ~self.was_driven[OTHER[at]]])
            self.is_heading[at] = self.sound & watch.any([stays, self.driven[at], self.was_driven[at]])
            rested = self.rested[at] = watch.latch(f"{element}.rests_{at}")
            self.rests[at] = rested.becomes(
                (rested | self.detected[at] | self.has_failed) & ~self.driven[OTHER[at]]
            )
            stood = watch.latch(f"{element}.stood_{at}")
            self.stood_at[at] = stood & ~watch.restarted
            still_there = self.detected[at] | (self.stood_at[at] & ~(self.read & ~contacts[at]))
            stood.becomes(watch.all([still_there, ~self.moving, ~watch.accepted("SP", name)]))


class Points:
    def __init__(self, watch: Observer, track: Track, detection: Detection) -> None:
        self._watch, self._track, self._detection = watch, track, detection
        derailers = track.site.derailers
        self.machines = {
            name: SeenPoint(watch, name, f"{'derailer' if name in derailers else 'point'} {name}")
            for name in track.site.machines
        }
        self.route_asked = watch.any(watch.accepted(*w) for w in watch.commands if w[0] in MAY_THROW_ANY)
        for point in self.machines.values():
            self._prove_start(point)
            self._prove_supervision(point)
        watch.assume("Hand-worked derailers are on the rail, and no movement is signalled over hand points.")

    def lies(self, name: str, at: Position) -> Bit:
        """Never true of one that is worked by hand."""
        return self.machines[name].lies[at] if name in self.machines else self._watch.false

    def allow(self, turn: Turn) -> Bit:
        return self.lies(turn.point, turn.position) if turn.point else self._watch.true

    def _prove_start(self, point: SeenPoint) -> None:
        watch, label, name = self._watch, point.label, point.name
        forced = watch.accepted("SI", name)
        commanded = watch.any([forced, watch.accepted("GP", name), self.route_asked])
        is_trailed = watch.output(f"alarm.point-trailed.point.{name}")
        text = f"{label} never starts by itself, nor while it is trailed"
        watch.prove("point", text, point.starts.implies(commanded & ~is_trailed))
        unoccupied = self._detection.clear(self._track.section_of(name))
        for partner in self._partners(name):
            apart = point.detected["straight"] & partner.detected["straight"]
            unoccupied &= apart | self._detection.clear(self._track.section_of(partner.name))
        text = f"{label} does not start when occupied or fouled, but by SI"
        watch.prove("point", text, point.starts.implies(unoccupied | forced))
        watch.prove("point", f"{label} is not driven both ways", ~watch.all(point.driven.values()))

    def _partners(self, name: str) -> list[SeenPoint]:
        """The other end of its crossover."""
        pairs = [{one, point.pair} for one, point in self._track.site.points.items() if point.pair]
        others = {other for pair in pairs if name in pair for other in pair - {name}}
        return [point for other, point in self.machines.items() if other in others]

    def _prove_supervision(self, point: SeenPoint) -> None:
        watch, rules, label, element = self._watch, self._track.site.rules, point.label, f"point.{point.name}"

        def lasted(what: str, bit: Bit, seconds: float) -> Bit:
            return watch.lasted(f"{element}.{what}", bit, ms(seconds), anew_after_restart=True)

        def alarm(code: str) -> Bit:
            return watch.output(f"alarm.{code}.{element}")

        too_long = lasted("motor", watch.any(point.was_driven.values()), rules.point_timeout_s)
        pointless = watch.any(point.driven[at] & (point.detected[at] | ~point.read) for at in POSITIONS)
        text = (
            f"the motor of {label} is cut when it is there or unread, and after {rules.point_timeout_s:g} s"
        )
        watch.prove("point", text, ~pointless & ~(too_long & point.moving))
        goes_on = (
            (point.was_driven[at] & point.read & ~point.detected[at] & ~too_long).implies(point.driven[at])
            for at in POSITIONS
        )
        watch.prove("point", f"a throw of {label} that is under way finishes", watch.all(goes_on))

        lost = watch.any(point.stood_at[at] & point.read & ~point.contacts[at] for at in POSITIONS)
        is_unknown = watch.state_lost & ~watch.accepted("SP", point.name)
        text = f"{label} is reported as trailed when it loses detection without a command, or state is lost"
        watch.prove("alarm", text, (lost | is_unknown).implies(alarm("point-trailed")))
        open_blades = watch.all([point.read, ~watch.any(point.contacts.values()), ~alarm("point-trailed")])
        undetected = lasted("undetected", open_blades, rules.point_timeout_s)
        undetected |= lasted(
            "overdue", self._has_not_come(point) & ~alarm("point-trailed"), rules.point_timeout_s
        )
        both = lasted("both_detected", watch.all(point.contacts.values()), rules.discrepancy_s)
        reported = undetected.implies(alarm("point-undetected")) & both.implies(alarm("point-both-detected"))
        watch.prove(
            "alarm", f"{label} is reported when it has no detection where it was sent, or both", reported
        )

    def _has_not_come(self, point: SeenPoint) -> Bit:
        """It was driven and has had no command since, and yet is not detected there."""
        watch, is_missing = self._watch, self._watch.false
        inspected = watch.accepted("SP", point.name)
        commanded = watch.any(
            [self.route_asked, *(watch.accepted(verb, point.name) for verb in ("GP", "SI"))]
        )
        for at in POSITIONS:
            awaited = watch.latch(f"point.{point.name}.awaited_{at}")
            was_awaited = awaited & ~watch.restarted
            awaited.becomes((point.driven[at] | (was_awaited & ~commanded)) & ~inspected)
            is_missing |= watch.all([was_awaited, point.read, ~point.contacts[at]])
        return is_missing
