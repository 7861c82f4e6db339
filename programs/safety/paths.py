"""Where each signal leads: along the points as they are detected, to where the movement must next stop.

Nothing here knows a route. A path is a wire for each way that it may reach, true when it does.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from programs.safety.detection import Detection
from programs.safety.points import Points
from programs.safety.signals import Kind, SeenSignal, Signals
from programs.safety.track import OFF_RAIL, Piece, Position, Track, Turn, Way
from runtime.circuit import Bit, Observer

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Path:
    signal: str
    kind: Kind
    invites: Bit  # a movement, in any way
    on_clear_track: Bit  # one that is not warned that the track may be occupied
    reaches: dict[Way, Bit]  # each before those that follow it
    turns: list[tuple[Way, Turn, Bit]]  # from a way, and whether the turn is taken
    ends: list[Way]
    is_whole: Bit  # it comes to an end, over points and derailers that lie for it
    is_escort: bool  # from a shunting signal that lets a train by


class Invitation(NamedTuple):
    at_all: Bit
    at_proceed: Bit  # by a main signal, and not as call-on


class Paths:
    def __init__(self, watch: Observer, track: Track, points: Points, signals: Signals) -> None:
        self._watch, self._track, self._points = watch, track, points
        self.all: list[Path] = []
        self.claims: dict[Path, list[Bit]] = defaultdict(list)  # the properties that turn on where it leads
        self.of_trains: dict[str, Path] = {}  # by main signal
        self.escorts: dict[str, Bit] = {}  # by shunting signal: it only lets a signalled train by
        for name, signal in signals.all.items():
            if signal.plan.is_main:
                self.of_trains[name] = self._add(name, "train", signal.invites, signal.proceeds)
        for signal in signals.all.values():
            if signal.plan.is_shunting:
                self._add_shunting(signal)
            may_proceed = signal.may_proceed | self.escorts.get(signal.name, False)
            text = f"{signal.name} leaves stop only as it was told to, and does not clear again by itself"
            watch.prove("no-reclear", text, signal.proceeds.implies(may_proceed))

        self._onto: dict[Piece, list[tuple[Path, Bit]]] = defaultdict(list)
        for path in self.all:
            for way, reached in path.reaches.items():
                self._onto[way.piece].append((path, reached))

    def over(self, piece: Piece) -> Invitation:
        """Whether a signal invites a movement over a piece now, in either direction."""
        watch, onto = self._watch, self._onto[piece]
        by_main = ((path, reached) for path, reached in onto if path.signal in self.of_trains)
        return Invitation(
            watch.any(path.invites & reached for path, reached in onto),
            watch.any(path.on_clear_track & reached for path, reached in by_main),
        )

    def prove(self, path: Path, kind: str, text: str, holds: Bit) -> None:
        """As the observer's. The properties of one path are noted, since they are proved fastest together."""
        self._watch.prove(kind, text, holds)
        self.claims[path].append(holds)

    def along(self, path: Path, needed: Callable[[Way], Bit]) -> Bit:
        """Whether something holds on every way that the path reaches."""
        return self._watch.all(reached.implies(needed(way)) for way, reached in path.reaches.items())

    def at_end(self, path: Path, needed: Callable[[Way], Bit]) -> Bit:
        return self._watch.all(path.reaches[way].implies(needed(way)) for way in path.ends)

    def clear_or_last(self, path: Path, detection: Detection) -> Callable[[str | None], Bit]:
        """What counts as an empty section for a shunting move, which may end on an occupied track.

        Not so where it passes a point in that section, since a vehicle may stand foul on the other leg.
        """
        watch = self._watch
        ends_in: dict[str | None, list[Bit]] = defaultdict(list)
        forks_in: dict[str | None, list[Bit]] = defaultdict(list)
        for end in path.ends:
            ends_in[end.section].append(path.reaches[end])
        for _, turn, is_taken in path.turns:
            if turn.point:
                forks_in[self._track.section_of(turn.point)].append(is_taken)

        def is_empty(section: str | None) -> Bit:
            return detection.clear(section) | (watch.any(ends_in[section]) & ~watch.any(forks_in[section]))

        return is_empty

    def stops(self, kind: Kind, way: Way) -> bool:
        """A shunting move obeys every signal and board. A train passes those that are for shunting alone."""
        return not way.turns or bool(way.signals if kind == "shunt" else self._track.train_signal(way))

    def _add_shunting(self, signal: SeenSignal) -> None:
        watch, name, berth = self._watch, signal.name, self._track.berths[signal.name]
        passing = [
            path.on_clear_track & path.reaches[berth]
            for path in self.of_trains.values()
            if berth in path.reaches and berth not in path.ends
        ]
        own = signal.invites
        if passing:
            escorted = watch.latch(f"signal.{name}.escorts")
            still_escorts = (escorted & ~watch.restarted) | watch.any(passing)
            self.escorts[name] = escorted.becomes(signal.invites & still_escorts)
            self._add(name, "train", self.escorts[name], watch.false, is_escort=True)
            own &= ~self.escorts[name]
        self._add(name, "shunt", own & ~signal.for_train, own & ~signal.for_train)
        if signal.plan.main:
            self._add(name, "train", own & signal.for_train, own & signal.for_train)

    def _add(
        self, signal: str, kind: Kind, invites: Bit, on_clear_track: Bit, is_escort: bool = False
    ) -> Path:
        path = self.walk(signal, kind, invites, self._points.lies)
        self.all.append(replace(path, on_clear_track=on_clear_track, is_escort=is_escort))
        return self.all[-1]

    def walk(self, signal: str, kind: Kind, when: Bit, lies: Callable[[str, Position], Bit]) -> Path:
        """The path from a signal, by the given measure of how points lie."""
        watch, first = self._watch, self._track.berths[signal].turns[0].way

        def allows(turn: Turn) -> Bit:
            return lies(turn.point, turn.position) if turn.point else watch.true

        def onward(way: Way) -> list[Turn]:
            return [] if self.stops(kind, way) or not way.section else way.turns

        order = in_running_order(first, lambda way: (turn.way for turn in onward(way)))
        place = {way: n for n, way in enumerate(order)}
        arrivals: dict[Way, list[Bit]] = defaultdict(list, {first: [watch.true]})
        reaches, turns, whole = {}, [], []
        for way in order:
            reached = reaches[way] = watch.any(arrivals[way])
            reached.says(f"the points lead from {signal} to {way.piece}").plainly(True)
            usable = [turn for turn in onward(way) if place[turn.way] > place[way]]  # a ring has no end
            for turn in usable:
                turns.append((way, turn, reached & allows(turn)))
                arrivals[turn.way].append(turns[-1][2])
            goes_on = watch.any(map(allows, usable)) if onward(way) else bool(way.section)
            off_rail = (lies(name, OFF_RAIL) for name in way.piece.derailers)
            whole.append(reached.implies(watch.all([goes_on, *off_rail])))
        ends = [way for way in order if way.section and not onward(way)]
        return Path(signal, kind, when, when, reaches, turns, ends, watch.all(whole), is_escort=False)


def in_running_order(first: T, onward: Callable[[T], Iterable[T]]) -> list[T]:
    """All that can be reached, each before those that follow it."""
    seen, finished = {first}, []
    stack = [(first, iter(onward(first)))]
    while stack:
        way = next((way for way in stack[-1][1] if way not in seen), None)
        if way is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(way)
            stack.append((way, iter(onward(way))))
    return finished[::-1]
