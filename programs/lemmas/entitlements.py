"""Whatever a movement is entitled to, the logic has locked."""

from programs.interlocking.escort import routes_past
from programs.interlocking.locks import Held, OverlapLock
from programs.interlocking.passages import Passage
from programs.lemmas.common import same
from programs.lemmas.twins import Twins
from programs.safety.ends import End
from programs.safety.overlaps import Overlap, Run
from programs.safety.signals import Kind
from programs.site.layout import Step
from runtime.circuit import Bit


class EntitlementLemmas:
    def __init__(self, twins: Twins) -> None:
        self._twins, self._station, self._seen = twins, twins.station, twins.seen
        self._c, self._locks, self._entitled = twins.c, twins.locks, twins.seen.entitlements
        self._ways, self._steps = twins.ways, twins.steps

    def state(self) -> None:
        for section in self._entitled.entered:
            self._section(section)
        for passage in self._locks.passages:
            self._passage(passage)
        for held in self._locks.routes:
            self._route(held)
        for end in self._entitled.ends.values():
            self._end(end)
        for signal, overlaps in self._seen.overlaps.beyond.items():
            self._overlaps(signal, overlaps)
        for signal, start in self._seen.starts.items():
            first_parts = self._c.any(
                self._is_entitled(held.passages[0]) for held in self._locks.starting[signal]
            )
            self._c.lemma(f"what {signal} has started is on its route", start.before.implies(first_parts))
        for signal in self._seen.paths.escorts:
            self._escort(signal)

    def _before(self, passage: Passage, step: Step) -> Bit:
        kind: Kind = "shunt" if passage.route.kind == "shunt" else "train"
        return self._entitled.before.get((kind, self._ways[step]), self._c.false)

    def _is_entitled(self, passage: Passage) -> Bit:
        """A route holds it, and the route's movement is entitled to it."""
        return self._locks.held[passage] & self._before(passage, passage.part.steps[0])

    def _section(self, section: str) -> None:
        c, entitled = self._c, self._entitled
        uses = [(use, bit) for use, bit in entitled.before.items() if use[1].section == section]
        facts = [bit.implies(self._twins.any_passage(use, self._locks.held)) for use, bit in uses]
        in_use, seen_entered = c.any(bit for _, bit in uses), entitled.was_entered(section)
        entered = self._station.release.entered.get(section, c.false)
        facts.append(same(seen_entered, entered & in_use))
        c.lemma(f"a movement in section {section} has a route there", c.all(facts))

    def _passage(self, passage: Passage) -> None:
        c, route, part, machines = self._c, passage.route, passage.part, self._seen.points.machines
        latch, first = self._locks.held[passage], self._before(passage, part.steps[0])
        facts = [latch.implies(same(first, self._before(passage, step))) for step in part.steps[1:]]
        needs = [machines[name].rested[at] for name, at in part.flank.points.items()]
        if passage.fronts:
            needs.append(c.any(map(self._is_entitled, passage.fronts)))
        else:
            needs.append(self._locks.destinations[route.exit].locked)
            needs += [self._line_is_kept(route.line)] if route.line else []
        if passage.rears:
            from_rear = c.any(map(self._is_entitled, passage.rears))
            needs.append(from_rear | self._station.release.entered[part.section])
        facts.append(self._is_entitled(passage).implies(c.all(needs)))
        c.lemma(f"a movement through section {part.section} is entitled to what lies ahead", c.all(facts))

    def _route(self, held: Held) -> None:
        c, entry, first = self._c, held.route.entry, held.passages[0]
        is_first_movement = (
            held.stands & ~c.cell(f"signal.{entry}.spent") & self._is_entitled(held.passages[-1])
        )
        has_not_begun = self._is_entitled(first) & ~self._station.release.entered[first.section]
        is_invited = has_not_begun & c.cell(f"signal.{entry}.had_permit")
        c.lemma(f"route {held.route.name} invites one movement", is_first_movement.implies(is_invited))

    def _line_is_kept(self, line: str) -> Bit:
        seen = self._seen.lines[line]
        if seen.is_wired:
            return self._c.cell(f"line.{line}.counted_on")
        return self._c.cell(f"line.{line}.holding") if seen.plan.direction == "both" else self._c.true

    def _end(self, end: End) -> None:
        c, facts = self._c, []
        for to in (self._locks.destinations[name] for name in end.names if name in self._locks.destinations):
            element, release = f"destination.{to.name}", self._station.release
            last = self._locks.ending[to.name][0].route.parts[-1].section
            needs = [
                same(to.releasing, end.rv_given),
                to.arrived.implies(end.arrived),
                c.cell(f"{element}.pv_given").implies(end.pv_given),
                c.no_younger(end.time_is_up, c.cell(f"{element}.still")),
                release.entered[last].implies(c.no_younger(end.could_stop, release.could_stop[to.name])),
            ]
            if c.has_cell(f"{element}.stood"):
                needs.append(c.no_younger(end.waited, c.cell(f"{element}.stood")))
            facts.append((end.is_here & to.set).implies(c.all(needs)))
        c.lemma(f"the end of a path on {end.way.piece} ({end.way.name}) is followed alike", c.all(facts))

    def _overlaps(self, signal: str, overlaps: list[Overlap]) -> None:
        c, machines = self._c, self._station.machines
        locks = [lock for lock in self._locks.overlaps if lock.signal == signal]
        choices_of = self._locks.choices_of
        end = self._entitled.ends.get(self._seen.track.berths[signal])
        facts = []
        for overlap in overlaps:
            steps = tuple(self._steps[way] for way in overlap.run.ways)
            long_enough = (x for x in locks if all(self._covers(each, overlap.run) for each in choices_of[x]))
            holders = c.any(lock.latch for lock in long_enough if lock.overlap.steps[: len(steps)] == steps)
            is_in_route = self._entitled.before["train", end.way] if end else c.true
            facts.append(overlap.held.before.implies(holders & is_in_route))
        to = self._locks.destinations.get(signal)
        watched = {name for overlap in overlaps for name in overlap.run.needs}
        for lock in locks:
            moves = c.any(machines[name].moving for name in lock.overlap.points if name in watched)
            is_swung = c.all([lock.latch, moves, to.locked if to else True])
            facts.append(is_swung.implies(c.cell(f"observer.overlap.{signal}.swinging")))
        c.lemma(f"the overlap that a train has beyond {signal} is locked", c.all(facts))

    def _covers(self, lock: OverlapLock, like: Run) -> bool:
        """The lock's overlap is as long as this run, whichever way it goes."""
        runs = self._seen.overlaps.runs(like.signal, like.length_m)
        return any(
            lock.overlap.steps[: len(run.ways)] == tuple(map(self._steps.get, run.ways)) for run in runs
        )

    def _escort(self, signal: str) -> None:
        c, element = self._c, f"signal.{signal}.escorting"
        if passing := routes_past(self._station, signal):
            entered = self._station.release.entered
            ways = (
                self._is_entitled(held.passages[index - 1]) & ~entered[held.route.parts[index].section]
                for held, index in passing
            )
            c.lemma(f"{signal} lets by only a train that is entitled", c.cell(element).implies(c.any(ways)))
