"""The paths that the observer follows along the points are the logic's routes.

These lemmas follow from the others within one scan, and are here only for speed. Without them the solver
would work out anew, for every route, what holds of each point and section on it.
"""

from collections import defaultdict

from programs.interlocking.assemble import Interlocking
from programs.interlocking.locks import Held
from programs.interlocking.passages import Passage
from programs.lemmas.common import same, ways_of
from programs.safety.availability import Availability
from programs.safety.movements import Use
from programs.safety.paths import Path
from programs.safety.set_routes import SetRoutes
from programs.safety.signals import Kind
from programs.safety.station import SeenStation
from programs.site.values import POSITIONS, other
from runtime.circuit import Bit


class PathLemmas:
    def __init__(
        self, interlocking: Interlocking, seen: SeenStation, routes: SetRoutes, availability: Availability
    ) -> None:
        self._station, self._setting = interlocking.station, interlocking.setting
        self._invited, self._accepted = interlocking.invited, interlocking.setting.accepted
        self._seen, self._routes, self._availability = seen, routes, availability
        self._c, self._locks = self._station.kit.c, self._station.locks
        self._ways = ways_of(self._station.kit.layout, seen.track)

    def state(self) -> None:
        """Each kind is proved with the help of those before it."""
        for path in self._seen.paths.all:
            if not path.is_escort:
                self._follows_its_route(path, "invited")
        for route in self._routes.all:
            self._follows_its_route(route.path, "standing")
        self._track_in_use()
        for passage in self._locks.passages:
            self._is_invited_alike(passage)
        for passage in reversed(self._locks.passages):
            self._is_cancelled_alike(passage)
        for name in self._station.machines:
            self._heads_over(name)
        self._what_acceptance_means()
        for path in self._routes.asked:
            self._is_accepted_as_asked(path)
        for (name, at), is_sent in self._routes.sends.items():
            is_free = self._setting.wanted[name][at] & ~self._locks.points[name][other(at)]
            self._c.lemma(f"point {name} is sent {at} only for a route", is_sent.implies(is_free))

    def _routes_of(self, path: Path) -> list[Held]:
        return [held for held in self._locks.starting[path.signal] if held.route.kind == path.kind]

    def _is_route(self, path: Path, held: Held) -> Bit:
        """It reaches every way of the route, and takes no turn off it."""
        own = {self._ways[step] for step in held.route.steps}
        near = own.union(turn.way for way in own for turn in way.turns)
        inside = ((way, reached) for way, reached in path.reaches.items() if way in near and not way.line_out)
        return self._c.all(reached if way in own else ~reached for way, reached in inside)

    def _follows_its_route(self, path: Path, what: str) -> None:
        facts = (
            (path.invites & held.stands).implies(self._is_route(path, held)) for held in self._routes_of(path)
        )
        self._c.lemma(f"the {what} {path.kind} path beyond {path.signal} is its route's", self._c.all(facts))

    def _track_in_use(self) -> None:
        c, entitlements, restart = self._c, self._seen.entitlements, self._station.restart
        facts: dict[str, list[Bit]] = defaultdict(list)
        for step, way in self._ways.items():
            if step.forward and way.section and not way.line_out and not way.back.line_out:
                is_locked = self._locks.over_segment(step.segment)
                facts[way.section].append(self._routes.over(way.piece).implies(is_locked))
                facts[way.section].append(
                    entitlements.holds(way.piece).implies(is_locked | restart.sections[way.section])
                )
        for section, each in facts.items():
            c.lemma(f"whatever uses section {section} has locked it", c.all(each))

    def _uses(self, passage: Passage) -> list[Use]:
        kind: Kind = "shunt" if passage.route.kind == "shunt" else "train"
        uses = ((kind, self._ways[step]) for step in passage.part.steps)
        return [use for use in uses if use in self._seen.entitlements.before]

    def _is_invited_alike(self, passage: Passage) -> None:
        c, seen = self._c, self._seen.entitlements.invited
        alike = c.all(same(self._invited[passage], seen[use]) for use in self._uses(passage))
        c.lemma(
            f"a route is invited alike into section {passage.section}",
            self._locks.held[passage].implies(alike),
        )

    def _is_cancelled_alike(self, passage: Passage) -> None:
        c, entitlements = self._c, self._seen.entitlements
        is_cancelled = self._locks.held[passage] & self._station.release.cancelled[passage]
        facts = (
            (is_cancelled & entitlements.before[use]).implies(entitlements.cancelled[use])
            for use in self._uses(passage)
        )
        c.lemma(f"a movement has stopped when section {passage.section} is taken from it", c.all(facts))

    def _heads_over(self, name: str) -> None:
        c, is_heading, wanted = self._c, self._routes.is_heading, self._setting.wanted[name]
        by_hand = c.any(self._seen.watch.accepted(verb, name) for verb in ("GP", "SI", "SP"))
        facts = (
            c.all(
                [wanted[at], ~wanted[other(at)], ~by_hand, self._setting.obtainable(name, at, None)]
            ).implies(is_heading(name, at) & ~is_heading(name, other(at)))
            for at in POSITIONS
        )
        c.lemma(f"{self._station.machines[name].label} heads where a route wants it", c.all(facts))

    def _what_acceptance_means(self) -> None:
        """Route by route first: to accept one settles most wires of a station, so that is done once."""
        c, locks = self._c, self._locks
        is_taken = {p: c.any(self._accepted[held] for held in locks.through[p]) for p in locks.passages}
        facts = {passage: self._is_free(passage) & self._is_alone(passage, is_taken) for passage in is_taken}
        for held, accepted in self._accepted.items():
            is_free = c.all(facts[passage] for passage in held.passages)
            c.lemma(f"route {held.route.name} is accepted only if it is free", accepted.implies(is_free))
        for passage, fact in facts.items():
            text = f"a route is accepted only if section {passage.section} is free"
            c.lemma(text, is_taken[passage].implies(fact))

    def _is_free(self, passage: Passage) -> Bit:
        checks = self._availability
        ways = [self._ways[step] for step in passage.part.steps if passage.route.kind == "train"]
        inside = (way for way in ways if not way.line_out)
        return self._c.all(
            checks.flanks_clear.protect(way.piece) & ~checks.is_taken("train", way) for way in inside
        )

    def _is_alone(self, passage: Passage, is_taken: dict[Passage, Bit]) -> Bit:
        """No route is accepted with it that needs its section, or one of its points the other way."""
        part = passage.part
        needs = [*part.points.items(), *part.flank.points.items()]
        rivals = [self._setting.wanted[name][other(at)] for name, at in needs]
        rivals += [is_taken[p] for p in self._locks.in_section[passage.section] if p is not passage]
        return ~self._c.any(rivals)

    def _is_accepted_as_asked(self, path: Path) -> None:
        c, is_available = self._c, self._availability.is_available(path)
        facts = (
            (path.invites & self._accepted[held]).implies(self._is_route(path, held) & is_available)
            for held in self._routes_of(path)
        )
        c.lemma(f"a {path.kind} route from {path.signal} is accepted along its own path", c.all(facts))
