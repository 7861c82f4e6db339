"""What is wrong with the invitations that stand now: a signal that lets a movement pass, or a neighbour who
has been told that he may send a train. Each danger is a phrase that follows "... with".
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from programs.site.layout import Link, Port
from rig.equipment.signals import Signal
from rig.judge.ways import Reach, Way
from rig.movement import OVERHANG_M, Movement
from rig.trains.train import Railway

RANK = {"stop": 0, "call_on": 0, "restricted": 1, "line": 2}

Sort = Literal["train", "on sight", "shunting"]


class Invitation(NamedTuple):
    text: str
    sort: Sort
    way: Way
    signal: Signal | None  # None for a neighbour's
    has_overlap: bool

    @property
    def is_route(self) -> bool:
        """The interlocking laid the way for it. On the open line, trains take the track as they find it."""
        return self.signal is not None and self.signal.plan.kind != "block"


class Invitations:
    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self._ways: dict[str, Way] = {}
        self._lie = railway.track.throws  # for which those ways were measured
        self._ways_in = {line: Link(railway.layout.leaving[Port(line, "")]) for line in railway.neighbours}
        self._distants: dict[str | None, list[Signal]] = {}  # by their main signal
        for signal in railway.signals.values():
            if signal.plan.kind == "distant":
                self._distants.setdefault(signal.plan.main, []).append(signal)
        self.uninspected: set[str] = set()  # points that were forced open, and that nobody has looked at

    def standing(self) -> list[Invitation]:
        """A signal with a fault of its own is left out: the controller cannot make it show what it wants."""
        railway, found = self._railway, []
        if self._lie != railway.track.throws:
            self._lie, self._ways = railway.track.throws, {}
        for signal in railway.signals.values():
            if signal.aspect.own != "stop" and not signal.is_announcer and signal.is_sound:
                found.append(self._of_signal(signal))
        for line, neighbour in railway.neighbours.items():
            if neighbour.is_invited:
                way = self._way(neighbour.name, self._ways_in[line], shunting=False)
                has_overlap = neighbour.plan.working == "block" and self._ends_at_stop(way)
                found.append(
                    Invitation(f"line {line} was offered to the neighbour", "train", way, None, has_overlap)
                )
        return found

    def _of_signal(self, signal: Signal) -> Invitation:
        first = self._railway.track.onward(self._railway.layout.signal_spots[signal.label].step)
        way = self._way(signal.name, first, signal.plan.is_shunting)
        sort: Sort = "train" if signal.aspect.own != "call_on" else "on sight"
        sort = "shunting" if signal.plan.is_shunting else sort
        text = f"signal {signal.label} showed {signal.aspect.name}"
        return Invitation(text, sort, way, signal, sort == "train" and self._ends_at_stop(way))

    def _way(self, name: str, first: Link | None, shunting: bool) -> Way:
        if name not in self._ways:
            self._ways[name] = Way(self._railway, first, shunting)
        return self._ways[name]

    def _ends_at_stop(self, way: Way) -> bool:
        return way.end is not None and self._railway.signals[way.end].aspect.own == "stop"

    def dangers(self, invited: Invitation, others: list[Invitation]) -> Iterator[str]:
        way = invited.way
        yield from self._wrong_points(way.path, "")
        yield from self._conflicts(invited, others)
        if invited.signal:
            yield from self._withdrawn(invited.signal, way)
        if invited.sort != "on sight":
            yield from self._foul(way.path, "its way")
        if invited.sort != "train":
            return
        yield from self._vehicles(way.path, "its way")
        yield from self._next_signal(invited)
        yield from self._line(invited)
        if invited.has_overlap:
            yield from self._vehicles(way.overlap, "its overlap")
            yield from self._foul(way.overlap, "its overlap")
        if invited.signal and invited.is_route:
            yield from self._open_flank(way)
            yield from self._too_fast(invited.signal, way)

    def slow_dangers(self, invited: Invitation) -> Iterator[str]:
        """Those that may last as long as a point takes to move, since an overlap may swing."""
        if invited.has_overlap and invited.is_route:
            yield from self._wrong_points(invited.way.overlap, " in its overlap")

    def _wrong_points(self, reach: Reach, where: str) -> Iterator[str]:
        railway = self._railway
        for name, position in reach.points.items():
            machine = railway.machines.get(name)
            if machine and machine.is_lying:
                continue
            if (machine.lies if machine else railway.track.leads.get(name)) != position:
                yield f"point {name}{where} not {position}"
            elif name in self.uninspected:
                yield f"point {name}{where} not inspected since it was forced open"

    def _vehicles(self, reach: Reach, where: str) -> Iterator[str]:
        """What overhangs the last axle cannot be detected, and does not count."""
        if not self._railway.track.trains_in(reach.segments):
            return
        for link, from_m, to_m in reach.pieces:
            for train in self._railway.track.segments[link.step.segment].trains:
                near_m, far_m = train.span_on(link.step)
                if min(far_m, to_m) - max(near_m, from_m) > OVERHANG_M and self._is_seen(train):
                    yield f"train {train.name} in {where}"

    def _foul(self, reach: Reach, where: str) -> Iterator[str]:
        for zone in reach.fouling_zones:
            for train in zone.rival.trains if zone.rival else ():
                if self._is_seen(train):
                    yield f"train {train.name} foul of {where}"

    def _is_seen(self, train: Movement) -> bool:
        return not any(leg.step.segment in self._railway.liars for leg in train.legs)

    def _open_flank(self, way: Way) -> Iterator[str]:
        railway = self._railway
        for name, position in way.flank.points.items():
            if railway.machines[name].lies != position and not railway.machines[name].is_lying:
                yield f"flank point {name} not {position}"
        for step in way.flank.unguarded:
            for train in railway.track.segments[step.segment].trains:
                near_m, far_m = train.span_on(step)
                if far_m - near_m > OVERHANG_M and self._is_seen(train):
                    yield f"nothing between train {train.name} and the side of its way"

    def _conflicts(self, invited: Invitation, others: list[Invitation]) -> Iterator[str]:
        """Two shunting moves may be let onto one track, and two overlaps may share it."""
        way = invited.way
        for other in others if invited.sort != "shunting" else ():
            if other is not invited and way.path.meets(other.way.path):
                yield f"its way open to another movement: {other.text}"
            elif other is not invited and invited.has_overlap and way.overlap.meets(other.way.path):
                yield f"its overlap open to another movement: {other.text}"

    def _withdrawn(self, signal: Signal, way: Way) -> Iterator[str]:
        logbook = self._railway.logbook
        if logbook.accepted_ms("SS", signal.label) >= signal.opened_ms:
            yield "SS given for it"
        starts_route = signal.is_main and signal.plan.kind != "block"
        if starts_route and way.end and logbook.accepted_ms("RV", way.end) >= signal.opened_ms:
            yield "RV given for its route"

    def _next_signal(self, invited: Invitation) -> Iterator[str]:
        following = self._railway.signals.get(invited.way.end or "")
        if following and (invited.signal or invited.has_overlap):
            for distant in self._distants.get(following.label, ()):
                if (
                    distant.aspect.name == "dark"
                    and self._railway.layout.signal_spots[distant.label].step in invited.way.path.steps
                ):
                    yield f"distant signal {distant.label} dark ahead"
        if following and following.is_main:
            shown = following.aspect
            if invited.signal and shown.name in ("dark", "doubtful"):
                yield f"signal {following.label} {shown.name} ahead"
            elif invited.signal and _promised_rank(invited.signal) > RANK[shown.own]:
                yield f"signal {following.label} at {shown.name} ahead"

    def _line(self, invited: Invitation) -> Iterator[str]:
        neighbour = self._railway.neighbours.get(invited.way.line or "")
        if neighbour and invited.signal and neighbour.plan.working != "none":
            if neighbour.holding:
                yield f"line {neighbour.label} set for trains the other way"
            elif invited.way.leaves_site and not neighbour.is_empty:
                yield f"the neighbour's part of line {neighbour.label} occupied"

    def _too_fast(self, signal: Signal, way: Way) -> Iterator[str]:
        """Line speed is that of the track at the signal. On the open line, boards give the speed."""
        layout = self._railway.layout
        if not layout.site.rules.heads.restricted_lamp:
            return
        track_kmh = layout.segments[layout.signal_spots[signal.label].step.segment].speed_kmh
        shown_kmh = track_kmh if signal.aspect.own == "line" else signal.indicated_kmh
        if way.lowest_kmh is not None and way.lowest_kmh < shown_kmh:
            yield f"{shown_kmh} km/h over track that allows {way.lowest_kmh}"


def _promised_rank(signal: Signal) -> int:
    """An early warning makes a driver brake, and yet promises that the next signal is not at stop."""
    return RANK["line" if signal.aspect.name.endswith("preliminary_caution") else signal.aspect.next]
