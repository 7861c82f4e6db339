"""Which of the observer's things stand for which of the logic's."""

from collections.abc import Mapping

from programs.interlocking.assemble import Interlocking
from programs.interlocking.locks import Held
from programs.interlocking.passages import Passage
from programs.safety.movements import Use
from programs.safety.paths import Path
from programs.safety.signals import Kind
from programs.safety.station import SeenStation
from programs.site.layout import Step
from runtime.circuit import Bit


class Twins:
    def __init__(self, interlocking: Interlocking, seen: SeenStation) -> None:
        self.interlocking, self.station, self.seen = interlocking, interlocking.station, seen
        self.c, self.locks = self.station.kit.c, self.station.locks
        segments = self.station.kit.layout.track_segments
        self.steps = {
            way: Step(segments[way.piece.track][way.piece.number], way.forward) for way in seen.track.ways
        }
        self.ways = {step: way for way, step in self.steps.items()}

    def routes_of(self, path: Path) -> list[Held]:
        return [held for held in self.locks.starting[path.signal] if held.route.kind == path.kind]

    def uses(self, passage: Passage) -> list[Use]:
        """In running order. Those that are left to an open line are left out."""
        kind: Kind = "shunt" if passage.route.kind == "shunt" else "train"
        uses = ((kind, self.ways[step]) for step in passage.part.steps)
        return [use for use in uses if use in self.seen.entitlements.before]

    def any_passage(self, use: Use, bits: Mapping[Passage, Bit]) -> Bit:
        """The bit of some passage that makes this use of the track is true."""
        kind, way = use
        return self.c.any(bits[p] for p in self.locks.over_step[self.steps[way]] if p.route.kind == kind)
