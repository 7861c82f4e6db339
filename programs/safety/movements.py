"""The movements that lamps have invited, and how far each has been seen to get."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from programs.safety.detection import Detection
from programs.safety.paths import Paths, in_running_order
from programs.safety.signals import Kind, Signals
from programs.safety.track import Track, Way
from runtime.circuit import Bit, Observer

Use = tuple[Kind, Way]


class Movements:
    """`before` says what each kind of movement was entitled to, as the scan before left it."""

    def __init__(
        self, watch: Observer, track: Track, detection: Detection, signals: Signals, paths: Paths
    ) -> None:
        self.watch, self.track, self.detection, self._paths = watch, track, detection, paths
        self._left_to_line = {way for line in track.lines for way in _beyond_the_station(track, line)}
        self.invited = self._invitations()
        self._latches = {use: watch.latch(f"entitled.{use[0]}.{use[1].name}") for use in self.invited}
        self.before = {use: latch & ~watch.restarted for use, latch in self._latches.items()}
        self._in_section: dict[str, list[Use]] = defaultdict(list)
        for use in self.invited:
            self._in_section[use[1].section or ""].append(use)

        self.entered = {name: watch.latch(f"section.{name}.entered") for name in self._in_section}
        self.called = {
            name: self._called_on(name, signals) for name, s in signals.all.items() if s.plan.call_on
        }
        self.entering = {name: self._entering(name) for name in self._in_section}
        self.rear_is_held = cache(self._rear_is_held)

    def was_entered(self, section: str | None) -> Bit:
        return self.entered[section] & ~self.watch.restarted if section in self.entered else self.watch.false

    def is_invited(self, section: str) -> Bit:
        return self.watch.any(self.invited[use] for use in self._in_section[section])

    def is_end(self, kind: Kind, way: Way) -> bool:
        return self._paths.stops(kind, way) or way.turns[0].way in self._left_to_line

    def ways_into(self, section: str) -> Iterator[tuple[Use, Way]]:
        """Each use that begins at a joint of the section, with the way before that joint."""
        for kind, way in self._in_section[section]:
            for turn in way.back.turns:
                if turn.way.section != section:
                    yield (kind, way), turn.way.back

    def goes_on(self, kind: Kind, way: Way) -> Bit:
        """A movement was entitled to the way, and to more beyond it."""
        return self.watch.false if self.is_end(kind, way) else self.before.get((kind, way), self.watch.false)

    def here_or_behind(self, uses: Iterable[Use], holds: Callable[[Use], Bit]) -> dict[Use, Bit]:
        """For each use: a movement is entitled to it, and `holds` is true there or earlier on its path."""
        return self._along_the_path(uses, holds, self._behind)

    def here_or_ahead(self, uses: Iterable[Use], holds: Callable[[Use], Bit]) -> dict[Use, Bit]:
        """The same, further on."""
        return self._along_the_path(uses, holds, self._ahead)

    def _along_the_path(
        self, uses: Iterable[Use], holds: Callable[[Use], Bit], next_to: Callable[[Use], list[Use]]
    ) -> dict[Use, Bit]:
        """Each answer is made from those next to it, so the gates grow with the track and not with its paths.

        In a ring, some use comes before one that it is made from. Each such case needs one more round.
        """
        wanted = list(uses)
        reached = in_running_order(None, lambda use: next_to(use) if use else wanted)
        place = {use: n for n, use in enumerate(reversed(reached)) if use}
        rings = sum(place[other] >= place[use] for use in place for other in next_to(use))
        found = dict.fromkeys(place, self.watch.false)
        for use in list(place) * (1 + rings):
            found[use] = self.before[use] & self.watch.any(
                [holds(use), *map(found.__getitem__, next_to(use))]
            )
        return {use: found[use] for use in wanted}

    def _behind(self, use: Use) -> list[Use]:
        kind, way = use
        rears = ((kind, turn.way.back) for turn in way.back.turns)
        return [rear for rear in rears if rear in self.before and not self.is_end(*rear)]

    def _ahead(self, use: Use) -> list[Use]:
        kind, way = use
        fronts = () if self.is_end(kind, way) else ((kind, turn.way) for turn in way.turns)
        return [front for front in fronts if front in self.before]

    def _invitations(self) -> dict[Use, Bit]:
        invitations: dict[Use, list[Bit]] = defaultdict(list)
        for path in self._paths.all:
            if self.track.site.signals[path.signal].kind != "block":
                for way, reached in path.reaches.items():
                    if way.section and way not in self._left_to_line:
                        invitations[path.kind, way].append(path.invites & reached)
        return {use: self.watch.any(each) for use, each in invitations.items()}

    def _called_on(self, name: str, signals: Signals) -> Bit:
        """A train has been called on, and still stands before the signal. What moves beyond is another."""
        watch, berth = self.watch, self.track.berths[name].section
        latch = watch.latch(f"signal.{name}.called")
        before = latch & ~watch.restarted
        if berth is None:
            return latch.becomes(False)
        is_waiting = (before & ~signals[name].asked) | watch.accepted("PS", name)
        latch.becomes(is_waiting & ~self.detection.clear(berth))
        return before

    def _entering(self, section: str) -> Bit:
        """A sound reading shows a train, and it has come from the section before."""
        watch, sections, in_order = self.watch, self.detection.sections, []
        for use, rear in self.ways_into(section):
            behind = sections.get(rear.section or "")
            from_berth = ~(behind.clear & behind.was_clear) if behind else watch.true
            from_path = self.was_entered(rear.section) & ~self.detection.clear(rear.section)
            in_order.append(self.before[use] & self.goes_on(use[0], rear).either(from_path, from_berth))
        return watch.all([sections[section].shows_train, ~self.was_entered(section), watch.any(in_order)])

    def _rear_is_held(self, section: str) -> Bit:
        """The movement is still entitled to the section before, or has yet to pass the signal."""
        held = []
        for use, rear in self.ways_into(section):
            held.append(self.goes_on(use[0], rear))
            called = (self.called.get(name, False) for name in rear.signals if use[0] == "train")
            held.append(self.before[use] & self.watch.any(called))
        return self.watch.any(held)


def _beyond_the_station(track: Track, line: str) -> list[Way]:
    """The ways out on a line that are left to its direction and its block signals.

    That is all of them but a section right beyond the exit signal, and those up to a worked crossing.
    """
    outwards = [inwards.back for inwards in reversed(track.lines[line])]
    first_block = outwards[: next((n for n, way in enumerate(outwards, 1) if way.signals), len(outwards))]
    has_exit_signal = any(track.main_signal(turn.way.back) for turn in outwards[0].back.turns)
    sections = {outwards[0].section} if has_exit_signal else set()
    for way in first_block:
        if any(track.site.crossings[name].is_interlocked for name in way.piece.crossings):
            sections.add(way.section)
    return outwards[max((n for n, way in enumerate(first_block, 1) if way.section in sections), default=0) :]
