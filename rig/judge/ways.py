"""The track that a movement is invited onto, measured along the points as they lie."""

from collections.abc import Iterator
from functools import cached_property

from programs.site.layout import Link, Port, Step
from programs.site.model import Site
from programs.site.values import POSITIONS, Position
from rig.equipment.lineside import Lineside
from rig.track import Piece, Zone

BESIDE = {
    "straight": ("diverging",),
    "diverging": ("straight",),
    "a1": ("b1", "b2"),
    "a2": ("b1", "b2"),
    "b1": ("a1", "a2"),
    "b2": ("a1", "a2"),
}


def overlap_m(site: Site, signal: str, kmh: float) -> int:
    """How far a train that comes at this speed may slide past a signal. A block signal has no overlap."""
    plan, rules = site.signals[signal], sorted(site.rules.overlaps, key=lambda rule: rule.up_to_kmh)
    if not plan.is_main or plan.kind == "block":
        return 0
    return plan.overlap_m or next((rule for rule in rules if kmh <= rule.up_to_kmh), rules[-1]).length_m


class Reach:
    """Some track in one direction, and how the points and derailers on it must lie."""

    def __init__(self, lineside: Lineside, pieces: list[Piece]) -> None:
        self.pieces = pieces
        self.steps = {piece.link.step for piece in pieces}
        self.segments = {step.segment for step in self.steps}
        zones = lineside.track.zones_on(pieces)
        self.fouling_zones: list[Zone] = [zone for zone in zones if zone.rival]
        self._opposed = {step.reverse for step in self.steps}
        self._rivals = {zone.rival for zone in self.fouling_zones}
        self.points: dict[str, Position] = {p.link.point: p.link.position for p in pieces if p.link.point}
        for piece in pieces:
            for name in lineside.layout.derailers_on(piece.link.step):
                if name not in lineside.machines or lineside.machines[name].blades in zones:
                    self.points[name] = "diverging"

    def meets(self, other: "Reach") -> bool:
        """Movements over the two would meet head to head, or side to side."""
        return not (self._opposed.isdisjoint(other.steps) and self._rivals.isdisjoint(other.fouling_zones))


class Way:
    """From the start of a link to the next signal that the movement must obey, or to the end of the track."""

    def __init__(self, lineside: Lineside, first: Link | None, shunting: bool) -> None:
        self._lineside, layout = lineside, lineside.layout
        self.links: list[Link] = []
        self.end: str | None = None  # the signal
        link = first
        while link and link not in self.links:
            self.links.append(link)
            heeded = layout.signals_at(link.step) if shunting else [layout.train_signal_at(link.step)]
            if end := next(filter(None, heeded), None):
                self.end = end
                break
            link = lineside.track.onward(link.step)
        pieces = [Piece(link, 0, layout.length_m(link.step)) for link in self.links]
        if self.end:
            pieces[-1] = pieces[-1]._replace(to_m=lineside.track.along_m(layout.signal_spots[self.end]))
        self.path = Reach(lineside, pieces)
        self.line = next(filter(None, (layout.line_outwards(link.step) for link in self.links)), None)
        self.leaves_site = bool(self.line and not self.end)

    def kmh_over(self, link: Link) -> int:
        layout = self._lineside.layout
        track_kmh = layout.segments[link.step.segment].speed_kmh
        if link.point and link.position == "diverging":
            return min(track_kmh, layout.site.points[link.point].diverging_kmh)
        return track_kmh

    @cached_property
    def lowest_kmh(self) -> int | None:
        """Short of the open line; None if it is all on that."""
        links = (link for link in self.links if not self._lineside.layout.line_outwards(link.step))
        return min(map(self.kmh_over, links), default=None)

    @cached_property
    def overlap(self) -> Reach:
        """It is measured for the lowest speed on the way, so it is the least that can be asked for."""
        lineside, pieces = self._lineside, []
        if self.end:
            spot = lineside.layout.signal_spots[self.end]
            metres = overlap_m(lineside.site, self.end, min(map(self.kmh_over, self.links)))
            pieces = list(lineside.track.ahead(spot.step, lineside.track.along_m(spot), metres))
        return Reach(lineside, pieces)

    @cached_property
    def flank(self) -> "Flank":
        return Flank(self._lineside, self)


class Flank:
    """The tracks from which a runaway vehicle could roll into the side of a way."""

    def __init__(self, lineside: Lineside, way: Way) -> None:
        self._lineside, layout = lineside, lineside.layout
        self.unguarded: list[Step] = []  # nothing stands between these and the way
        self._wanted: dict[str, set[Position]] = {}
        self._seen = {step for link in way.links for step in (link.step, link.step.reverse)}
        for step in sorted(self._seen):
            if port := layout.port_ahead(step):
                for leg in BESIDE.get(port.leg, ()):
                    self._walk(layout.leaving[Port(port.node, leg)])
        self._needed = {*way.path.points, *self._beyond(way)}

    @cached_property
    def points(self) -> dict[str, Position]:
        """How each point must lie, of those that can turn a runaway away and are not needed otherwise."""
        wanted = self._wanted.items()
        return {name: min(at) for name, at in wanted if len(at) == 1 and name not in self._needed}

    def _beyond(self, way: Way) -> Iterator[str]:
        """The points and derailers that the overlap, or its own flank, could want another way."""
        layout = self._lineside.layout
        if way.end:
            metres = overlap_m(layout.site, way.end, float("inf")) + layout.site.rules.blades_m
            for step in self._lineside.track.within(layout.signal_spots[way.end].step, metres):
                ports = (layout.port_ahead(step), layout.port_ahead(step.reverse))
                yield from (port.node for port in ports if port)
                yield from layout.derailers_on(step)

    def _walk(self, step: Step) -> None:
        lineside, layout = self._lineside, self._lineside.layout
        guarded = any(layout.site.signals[name].lamps for name in layout.signals_at(step.reverse))
        if step in self._seen or guarded:
            return
        self._seen.add(step)
        if derailers := layout.derailers_on(step):
            if len(derailers) == 1 and derailers[0] in lineside.machines:
                self._wanted[derailers[0]] = {"straight"}
            return
        links = layout.ahead(step)
        if len(links) == 1 and (name := links[0].point) in lineside.machines:
            away = POSITIONS[links[0].position == POSITIONS[0]]
            self._wanted.setdefault(name, set()).add(away)
            if lineside.track.leads[name] == away:
                return
        self.unguarded.append(step)
        for link in links:
            self._walk(link.step)
