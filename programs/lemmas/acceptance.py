"""What follows when a route is accepted. Like the lemmas on paths, these are here only for speed."""

from functools import cache

from programs.interlocking.locks import Held
from programs.interlocking.passages import Passage
from programs.lemmas.twins import Twins
from programs.safety.availability import Availability
from programs.safety.paths import Path
from programs.safety.set_routes import SetRoutes
from programs.site.values import POSITIONS, Position, other
from runtime.circuit import Bit


class AcceptanceLemmas:
    def __init__(self, twins: Twins, routes: SetRoutes, availability: Availability) -> None:
        self._twins, self._routes, self._availability = twins, routes, availability
        self._c, self._locks, self._setting = twins.c, twins.locks, twins.interlocking.setting
        self._machines = twins.station.machines
        self._may_send = cache(self._is_wanted_alone)
        self._is_taken = {
            passage: self._c.any(self._setting.accepted[held] for held in self._locks.through[passage])
            for passage in self._locks.passages
        }

    def state(self) -> None:
        """Each kind is proved with the help of those before it."""
        for name in self._machines:
            self._heads_over(name)
        facts = {passage: self._is_free(passage) & self._is_alone(passage) for passage in self._is_taken}
        self._hint_route_by_route(facts)
        for passage, fact in facts.items():
            text = f"a route is accepted only if section {passage.section} is free"
            self._c.lemma(text, self._is_taken[passage].implies(fact))
        for name in self._machines:
            for at in POSITIONS:
                self._is_sent_for_a_route(name, at)
        self._c.summed_up(self._routes.sends.values())

    def _heads_over(self, name: str) -> None:
        c, is_heading, wanted = self._c, self._routes.is_heading, self._setting.wanted[name]
        machine, facts = self._machines[name], []
        by_hand = c.any(self._twins.seen.watch.accepted(verb, name) for verb in ("GP", "SI", "SP"))
        for at in POSITIONS:
            needs = [wanted[at], ~wanted[other(at)], ~by_hand, self._setting.obtainable(name, at, None)]
            facts.append(c.all(needs).implies(is_heading(name, at) & ~is_heading(name, other(at))))
            runs, is_there = machine.running[at], machine.detected[at]
            for case in (runs, is_there, ~runs & ~is_there):
                c.hint(case.implies(facts[-1]))
        c.lemma(f"{machine.label} heads where a route wants it", c.all(facts))

    def _hint_route_by_route(self, of_passages: dict[Passage, Bit]) -> None:
        c, is_asked = self._c, self._twins.seen.points.route_asked
        of_paths = {path: self._of_path(path) for path in self._routes.asked}
        of_own_path: dict[Held, Bit] = {
            held: fact for path, fact in of_paths.items() for held in self._twins.routes_of(path)
        }
        for held, accepted in self._setting.accepted.items():
            own = (of_passages[passage] for passage in held.passages)
            c.hint(accepted.implies(c.all([is_asked, of_own_path.get(held, True), *own])))
        for fact in of_paths.values():
            c.hint(fact)

    def _of_path(self, path: Path) -> Bit:
        """It sends its points only as a route may, and has its properties."""
        sent = (
            (path.invites & is_taken).implies(self._may_send(turn.point, turn.position))
            for _, turn, is_taken in path.turns
            if turn.point in self._machines
        )
        return self._c.all([*sent, *self._twins.seen.paths.claims[path]])

    def _is_sent_for_a_route(self, name: str, at: Position) -> None:
        c, label, wanted = self._c, self._machines[name].label, self._setting.wanted[name][at]
        c.hint(wanted.implies(self._twins.seen.points.route_asked))
        c.lemma(f"{label} is wanted {at} only if it is free", wanted.implies(self._may_send(name, at)))
        is_sent = self._routes.sends.get((name, at), c.false)
        c.lemma(f"{label} is sent {at} only for a route", is_sent.implies(self._may_send(name, at)))

    def _is_wanted_alone(self, name: str, at: Position) -> Bit:
        """Nothing wants it, or has it, the other way."""
        wanted, is_held = self._setting.wanted[name], self._twins.station.restart.points[name]
        return wanted[at] & ~self._c.any([wanted[other(at)], self._locks.points[name][other(at)], is_held])

    def _is_free(self, passage: Passage) -> Bit:
        checks = self._availability
        ways = [self._twins.ways[step] for step in passage.part.steps if passage.route.kind == "train"]
        inside = (way for way in ways if not way.line_out)
        return self._c.all(
            checks.flanks_clear.protect(way.piece) & ~checks.is_taken("train", way) for way in inside
        )

    def _is_alone(self, passage: Passage) -> Bit:
        """Its points are sent. No route is accepted with it that needs its section, or them the other way."""
        part = passage.part
        points = (self._may_send(*need) for need in (*part.points.items(), *part.flank.points.items()))
        rivals = (self._is_taken[p] for p in self._locks.in_section[passage.section] if p is not passage)
        sent = (self._routes.sends[need] for need in part.points.items() if need in self._routes.sends)
        return self._c.all([*points, *sent, ~self._c.any(rivals)])
