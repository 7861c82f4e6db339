"""A route that has been accepted stands until it is cancelled, released, or entered by its movement.

That holds whether or not its signal ever clears, since a train may be passed over it by a written order.
The observer knows no table of routes. It follows the points from the signal, as they were sent when the
command was accepted.
"""

from collections import defaultdict
from dataclasses import dataclass

from programs.safety.paths import Path
from programs.safety.signals import KINDS
from programs.safety.station import SeenStation
from programs.safety.track import OTHER, POSITIONS, Piece, Position, Way
from runtime.circuit import Bit


@dataclass(frozen=True, eq=False)
class SetRoute:
    """As the scan before left it. The path's `invites` says that the route stands."""

    path: Path
    is_untroubled: Bit  # no point has failed since it was accepted
    is_locked: Bit  # and all of them have come to rest


class SetRoutes:
    def __init__(self, seen: SeenStation) -> None:
        self._seen, self._watch = seen, seen.watch
        watch, machines = seen.watch, seen.points.machines
        self.asked = [  # motors start in the scan that accepts the command, so the path is known at once
            seen.paths.walk(name, kind, signal.asked_for[kind], self.is_heading)
            for name, signal in seen.signals.all.items()
            for kind in KINDS
            if signal.asked_for[kind].index != watch.false.index
        ]
        self.sent_diverging = self._remember_points()
        self._points_rest = ~watch.any(bit for x in machines.values() for bit in x.was_driven.values())
        self._point_fails = watch.any(map(self._fails, machines))
        self.all = [self._follow(path) for path in self.asked]

        self._over: dict[Piece, list[Bit]] = defaultdict(list)
        for path in (route.path for route in self.all):
            for way, reached in path.reaches.items():
                self._over[way.piece].append(path.invites & reached)

    def is_heading(self, name: str, at: Position) -> Bit:
        point = self._seen.points.machines.get(name)
        return point.is_heading[at] if point else self._watch.false

    def over(self, piece: Piece) -> Bit:
        """A route stood over it before this scan."""
        return self._watch.any(self._over[piece])

    def accepts(self, verb: str, path: Path) -> Bit:
        """The command is accepted for the place where the path ends."""

        def is_named(end: Way) -> Bit:
            return self._watch.any(self._watch.accepted(verb, name) for name in self._names(end))

        return self._watch.any(path.reaches[end] & is_named(end) for end in path.ends)

    def _names(self, end: Way) -> list[str]:
        """A route out to the open line is named after the line, and not after its first block signal."""
        signals = [name for name in end.signals if self._seen.site.signals[name].kind != "block"]
        return signals or [name for name in (end.line_out, end.ends_at) if name]

    def _remember_points(self) -> dict[str, Bit]:
        """By point: how the last route over it had sent it, before this scan."""
        watch = self._watch
        sent: dict[tuple[str, Position], list[Bit]] = defaultdict(list)
        for path in self.asked:
            for _, turn, is_taken in path.turns:
                if turn.point:
                    sent[turn.point, turn.position].append(path.invites & is_taken)
        self.sends = {need: watch.any(each) for need, each in sent.items()}
        latches = {name: watch.latch(f"point.{name}.sent_diverging") for name in self._seen.points.machines}
        for name, latch in latches.items():
            latch.follows(set=watch.any(sent[name, "diverging"]), reset=watch.any(sent[name, "straight"]))
        return dict(latches)

    def _was_sent(self, name: str, at: Position) -> Bit:
        if name not in self.sent_diverging:
            return self._watch.false
        return self.sent_diverging[name] ^ (at == "straight")

    def _fails(self, name: str) -> Bit:
        """It has a fault, has no detection at rest, or its motor stops short."""
        watch, point = self._watch, self._seen.points.machines[name]
        stops_short = (point.was_driven[at] & ~point.driven[at] & ~point.detected[at] for at in POSITIONS)
        has_fault = ~point.sound | watch.accepted("SP", name)
        return watch.any([has_fault, point.has_failed & ~point.moving, *stops_short])

    def _follow(self, asked: Path) -> SetRoute:
        watch, element = self._watch, f"signal.{asked.signal}.{asked.kind}_route"
        stands, untroubled, locked = (watch.latch(f"{element}.{x}") for x in ("stands", "calm", "locked"))
        stood = (stands & ~watch.restarted).says(f"a route from {asked.signal} has been accepted")
        path = self._seen.paths.walk(asked.signal, asked.kind, stood, self._was_sent)
        first = self._seen.detection.sections[next(iter(path.reaches)).section or ""]
        is_over = watch.any([first.shows_train, self.accepts("PV", path), self.accepts("RV", path)])
        stands.becomes((asked.invites & ~first.shows_train) | (stood & ~is_over))
        is_calm = untroubled.becomes((asked.invites | untroubled) & ~self._point_fails)
        locked.becomes(stood & (locked | (is_calm & self._points_rest)))
        return SetRoute(path, untroubled, locked.says(f"the route from {asked.signal} is locked"))


def prove_set_routes(seen: SeenStation, routes: SetRoutes) -> None:
    watch, paths, machines = seen.watch, seen.paths, seen.points.machines

    def is_left_alone(way: Way) -> Bit:
        needs = ((machines[name], at) for name, at in way.piece.needs.items() if name in machines)
        return ~watch.any(point.driven[OTHER[at]] for point, at in needs)

    def is_kept(end: Way) -> Bit:
        """The neighbour is neither given our line, nor told that we do not need it."""
        line = seen.lines.get(end.line_out or "")
        if line is None or not line.is_wired:
            return watch.true
        return ~(line.port("holding") & line.port("empty")) & ~(line.was_holding & line.port("consent"))

    for route in routes.all:
        path, words = route.path, f"a {route.path.kind} route from {route.path.signal}"
        keeps = paths.along(path, is_left_alone) & paths.at_end(path, is_kept)
        text = f"{words} keeps its points and its line"
        paths.prove(path, "route-stands", text, path.invites.implies(keeps))
        has_flanks = paths.along(path, lambda way: seen.flanks_kept.protect(way.piece))
        holds = ~routes.accepts("PV", path) & has_flanks
        text = f"{words} locks when the points come to rest, and then keeps its flanks and ignores PV"
        paths.prove(path, "route-stands", text, (path.invites & route.is_locked).implies(holds))
