"""Which track a movement is entitled to.

It is entitled to its whole path from the moment that lamps invite it. It gives a section up when it has been
seen to pass through it, and gives everything up when it has had the time to stop after RV. A restart leaves
it stranded: still entitled, until it has had the time to stop after RELEASE.

The open line is left to the line's direction and to its block signals.
"""

from collections import defaultdict
from dataclasses import dataclass

from programs.safety.detection import Detection
from programs.safety.ends import End
from programs.safety.measures import forced_release_ms
from programs.safety.movements import Movements, Use
from programs.safety.paths import Paths
from programs.safety.signals import Kind, Signals
from programs.safety.track import Piece, Track
from runtime.circuit import Bit, Observer


@dataclass(frozen=True, eq=False)
class Held:
    """An entitlement, before this scan and after it. A restart turns a live one into a stranded one."""

    before: Bit
    now: Bit
    stranded_before: Bit  # also if it is this scan's restart that strands it
    stranded: Bit


class Entitlements(Movements):
    """To what the scan before left it adds `now`, which is as this scan leaves things."""

    def __init__(
        self, watch: Observer, track: Track, detection: Detection, signals: Signals, paths: Paths
    ) -> None:
        super().__init__(watch, track, detection, signals, paths)
        last_ways = dict.fromkeys(way for kind, way in self.invited if self.is_end(kind, way))
        self.ends = {way: End(self, way) for way in last_ways}
        self.now: dict[Use, Bit] = {}
        self.cancelled: dict[Use, Bit] = {}  # its movement has had the time to stop after RV

        self.awaits_release = watch.latch("restart.awaits_release")
        self.release_given = watch.latch("restart.release_given")
        release_runs = self.release_given & ~watch.restarted
        self.restart_is_over = watch.lasted("restart.time", release_runs, forced_release_ms(track.site))
        self.awaits_release.follows(set=watch.restarted, reset=self.restart_is_over)
        self.release_given.becomes(watch.accepted("RELEASE") | (release_runs & ~self.restart_is_over))
        self.on: dict[Piece, Held] = {}  # by any movement, in either direction
        watch.assume("Whoever gives RV, RELEASE or PV has seen to it that the train stops, or has stopped.")

    def finish(self) -> None:
        """Call it once every end knows of its overlap."""
        watch = self.watch
        self.cancelled = self.here_or_ahead(
            self.before, lambda use: self.ends[use[1]].time_is_up if self.is_end(*use) else watch.false
        )
        on_piece: dict[Piece, list[Use]] = defaultdict(list)
        for section, uses in self._in_section.items():
            passed = self._has_passed(section)
            for use in uses:
                kept = self.before[use] & ~(passed | self.cancelled[use])
                self.now[use] = self._latches[use].becomes(self.invited[use] | kept)
                self.now[use].says(f"a {_movement(use[0])} is entitled to {use[1].piece}").plainly(True)
                on_piece[use[1].piece].append(use)
            is_in_use = watch.any(self.now[use] for use in uses)
            has_entered = self.was_entered(section) | self.entering[section]
            self.entered[section].becomes(watch.all([is_in_use, ~self.is_invited(section), has_entered]))
        for end in self.ends.values():
            end.finish(self.now)
        for piece, uses in on_piece.items():
            left, now = (watch.any(bits[use] for use in uses) for bits in (self._latches, self.now))
            self.on[piece] = self.held(piece.ways[0].name, left, now)
            self.on[piece].stranded.says(f"a movement may be on its way over {piece} since the restart")

    def held(self, name: str, left: Bit, now: Bit) -> Held:
        """`left` is what the scan before left of a live entitlement, whatever has happened since."""
        latch, restarted = self.watch.latch(f"stranded.{name}"), self.watch.restarted
        stranded_before = latch | (left & restarted)
        stranded = latch.becomes(stranded_before & ~self.restart_is_over)
        return Held(left & ~restarted, now, stranded_before, stranded)

    def runs_over(self, piece: Piece) -> Bit:
        """A movement that was invited since the last restart is entitled to the piece."""
        return self.on[piece].now if piece in self.on else self.watch.false

    def holds(self, piece: Piece) -> Bit:
        """Any movement is."""
        return self.on[piece].now | self.on[piece].stranded if piece in self.on else self.watch.false

    def _has_passed(self, section: str) -> Bit:
        """It was entered, and is clear again with the next one occupied. Or the path has ended in it."""
        watch, clear, moved_on, is_over = self.watch, self.detection.clear, [], []
        for kind, way in self._in_section[section]:
            if self.is_end(kind, way):
                is_over.append(self.before[kind, way] & self.ends[way].is_over(kind))
            elif (beyond := way.turns[0].way.section) != section:
                moved_on.append(watch.all([self.before[kind, way], self.was_entered(beyond), ~clear(beyond)]))
        passed = watch.all([self.was_entered(section), clear(section), watch.any(moved_on)])
        return (passed | watch.any(is_over)) & ~self.rear_is_held(section)


def _movement(kind: Kind) -> str:
    return "train" if kind == "train" else "shunting move"
