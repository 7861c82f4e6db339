"""The ways that a movement can be signalled, worked out from the command words and the track alone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby

from programs.site.layout import Layout, Link, Port, Spot, Step
from rig.movement import Movement
from rig.track import Track
from rig.trains.train import Train
from runtime.circuit import Program

VERBS = {"ROUTE": False, "SHUNT": True}  # whether it is a shunting move
SHORT_BERTH_M = 60
ROUND = ""  # the exit of a run up that goes round and round without needing a route


@dataclass(frozen=True, eq=False)
class Hop:
    """A route, or with no `words` the run up to a first signal. `steps` has those of every path between."""

    words: tuple[str, ...]
    exit: str  # a signal, buffer stop or line, or ROUND
    steps: tuple[Step, ...]
    surely: tuple[Step, ...]  # those that every path has
    ends: frozenset[Step]  # the last step of each path
    berth: tuple[Step, ...]  # the last section, if no point lies in it; and those before it, if it is short
    crossings: tuple[str, ...]
    is_plain: bool  # no point and no interlocked crossing: it can be run without a route

    @cached_property
    def entry(self) -> str:
        return self.words[1] if self.words else ""

    @property
    def shunting(self) -> bool:
        return bool(self.words) and VERBS[self.words[0]]

    @property
    def name(self) -> str:
        return " ".join((f"{self.entry}-{self.exit}", *["shunt"] * self.shunting, *self.words[3:]))

    @cached_property
    def status(self) -> str:
        return f"route.{self.name}.state"

    @cached_property
    def segments(self) -> frozenset[int]:
        return frozenset(step.segment for step in self.steps)

    @cached_property
    def along(self) -> frozenset[Step]:
        return frozenset(self.steps)

    @cached_property
    def against(self) -> frozenset[Step]:
        """The steps of a movement that would meet it head to head."""
        return frozenset(step.reverse for step in self.steps)

    def trains(self, track: Track) -> list[Movement]:
        """Those on a route's track, and any that has passed its signal and not yet the joint beyond."""
        at_signal = track.segments[track.layout.signal_spots[self.entry].step.segment].trains
        return [
            *track.trains_in(self.segments),
            *(t for t in at_signal if t.driver.last_passed == self.entry),
        ]


class Roads:
    def __init__(self, track: Track, program: Program) -> None:
        """A command that sets two routes at once has no status, and is no hop."""
        self._track, self._layout = track, track.layout
        self._towards: dict[tuple[str, bool], set[Step]] = {}
        self._ends: dict[str, set[Step]] = defaultdict(set)  # the steps that end at a signal or port
        for step in self._layout.steps:
            for name in (*self._layout.signals_at(step), str(self._layout.port_ahead(step))):
                self._ends[name].add(step)
        self._stop_at = cache(self._find_stop_at)
        self._run_ups: dict[tuple[Spot, bool], Hop] = {}
        self._lie = track.throws  # for which those were found
        hops = (self._hop(words) for words in program.commands_by_words if words[0] in VERBS and words[2:])
        self.hops = [hop for hop in hops if hop.status in program.output_slots]
        self._first_steps = {step for hop in self.hops for step in hop.steps[:1]}
        self.leaving: dict[tuple[str, bool], list[Hop]] = defaultdict(list)  # by entry, and whether shunting
        for hop in self.hops:
            self.leaving[hop.entry, hop.shunting].append(hop)

    def run_up(self, start: Spot, shunting: bool) -> Hop:
        """From a place, along the points as they lie, to where a movement has to ask for a route."""
        if self._lie != self._track.throws:
            self._lie, self._run_ups = self._track.throws, {}
        if (start, shunting) not in self._run_ups:
            self._run_ups[start, shunting] = self._find_run_up(start, shunting)
        return self._run_ups[start, shunting]

    def _find_run_up(self, start: Spot, shunting: bool) -> Hop:
        layout, step, links = self._layout, start.step, [Link(start.step)]
        for _ in layout.steps:
            name = self._stop_at(step, shunting)
            if name and (len(links) > 1 or layout.signal_spots[name].to_go_m <= start.to_go_m):
                return self._finish((), name, [links])
            if (link := self._track.onward(step)) is None:
                return self._finish((), str(layout.port_ahead(step)), [links])
            links.append(link)
            step = link.step
        return self._finish((), ROUND, [links])

    def needs_no_route(self, run_up: Hop) -> bool:
        """It is a whole journey: plain track to a buffer stop or round an oval, on which no route runs."""
        ends_nowhere = run_up.exit == ROUND or run_up.exit in self._layout.site.buffers
        if not ends_nowhere or not run_up.is_plain:
            return False
        return self._first_steps.isdisjoint(run_up.steps)

    def run_in(self, line: str) -> Hop:
        step = self._layout.leaving[Port(line, "")]
        return self.run_up(Spot(step, self._layout.length_m(step)), shunting=False)

    def run_up_of(self, train: Train, shunting: bool, reverse: bool = False) -> Hop:
        return self.run_up(self.front_of(train, reverse), shunting)

    def front_of(self, train: Train, reverse: bool) -> Spot:
        """Where its front is, or would be if it changed ends."""
        step = train.legs[0].step.reverse if reverse else train.legs[-1].step
        return Spot(step, int(self._track.lengths_m[step] - train.span_on(step)[1]))

    def _find_stop_at(self, step: Step, shunting: bool) -> str | None:
        """The signal here at which such a movement needs a route."""
        signals = self._layout.site.signals
        names = sorted(self._layout.signals_at(step), key=lambda name: signals[name].is_main)
        if not shunting:
            names = [
                n for n in names if signals[n].kind != "block" and (signals[n].is_main or signals[n].main)
            ]
        return names[0] if names else None

    def _hop(self, words: tuple[str, ...]) -> Hop:
        start = self._layout.signal_spots[words[1]].step
        return self._finish(words, words[2], list(self._paths(words, start, [], {})))

    def _steps_towards(self, end: str, shunting: bool) -> set[Step]:
        """Those from which a movement can reach `end` without needing another route."""
        if (end, shunting) not in self._towards:
            layout = self._layout
            found, pending = set(self._ends[end]), list(self._ends[end])
            while pending:
                before = {link.step.reverse for link in layout.ahead(pending.pop().reverse)} - found
                pending += (passable := [step for step in before if not self._stop_at(step, shunting)])
                found.update(passable)
            self._towards[end, shunting] = found
        return self._towards[end, shunting]

    def _paths(
        self, words: tuple[str, ...], step: Step, links: list[Link], way_on: dict[Step, list[Link]]
    ) -> Iterator[list[Link]]:
        """Enough paths to take every link once. In a throat there would be millions in all.

        So a path that joins an earlier one goes on as that one did, which `way_on` remembers.
        """
        layout, shunting = self._layout, VERBS[words[0]]
        if links:
            if step in self._ends[words[2]]:
                yield links
                return
            if self._stop_at(step, shunting):
                return
        towards = self._steps_towards(words[2], shunting)
        for link in layout.ahead(step):
            if link.step not in towards or link.step in [taken.step for taken in links]:
                continue
            if link.step in way_on:
                yield [*links, link, *way_on[link.step]]
            else:
                for path in self._paths(words, link.step, [*links, link], way_on):
                    way_on.setdefault(link.step, path[len(links) + 1 :])
                    yield path

    def _finish(self, words: tuple[str, ...], end: str, paths: list[list[Link]]) -> Hop:
        layout = self._layout
        steps = tuple(dict.fromkeys([link.step for links in paths for link in links]))
        crossings = tuple(name for step in steps for name in layout.crossings_on(step))
        over_points = any(link.point for links in paths for link in links)
        is_plain = not over_points and not any(layout.site.crossings[n].is_interlocked for n in crossings)
        ends = frozenset(links[-1].step for links in paths)
        common = set(steps).intersection(*([link.step for link in links] for links in paths))
        surely = tuple(step for step in steps if step in common)
        berth = _berth(layout, paths[0]) if paths else ()
        return Hop(words, end, steps, surely, ends, berth, crossings, is_plain)


def has_left_the_station(layout: Layout, train: Movement) -> bool:
    """It is wholly on the open line, facing away, and the station works no crossing on that line."""
    if not train.legs or not (line := layout.line_outwards(train.legs[0].step)):
        return False
    on_line = (name for step in layout.line_steps[line] for name in layout.crossings_on(step))
    return not any(layout.site.crossings[name].is_interlocked for name in on_line)


def _berth(layout: Layout, links: list[Link]) -> tuple[Step, ...]:
    berth: list[Link] = []
    for _, links_of_section in groupby(reversed(links), key=lambda link: layout.section(link.step)):
        more = list(links_of_section)
        if (
            any(link.point for link in more)
            or sum(layout.length_m(link.step) for link in berth) >= SHORT_BERTH_M
        ):
            break
        berth += more
    return tuple(link.step for link in reversed(berth))
