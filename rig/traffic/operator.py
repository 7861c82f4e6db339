"""The operator: sets the routes that journeys need, and takes away those that nobody does.

He remembers nothing but how long each route has been in its state, so no lost command, restart or second
operator can put him out of step. He also sees the track, as one who may give counted commands must.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from programs.site.layout import Spot, Step
from rig.field import Field
from rig.judge.ways import overlap_m
from rig.traffic.desk import Desk
from rig.traffic.journeys import Journey
from rig.traffic.roads import Hop, Roads, has_left_the_station
from rig.trains.train import Train

ARRIVAL_MS = 9000  # for which he tries PV
STRAY_MS = 15_000
SPENT_MS = 20_000
CLEARING_MS = 180_000  # the longest that points and barriers may take
LONG_WAIT_MS = 120_000
IN_ADVANCE_M = 3000  # a route set for a train further off would keep others waiting for nothing


class _Noted(NamedTuple):
    state: int | str | None
    since_ms: int  # or since a train was last under way in it
    has_had_its_turn: bool  # its signal has cleared or was put back, and so will not clear again


class Operator:
    def __init__(self, field: Field, desk: Desk, roads: Roads) -> None:
        self._field, self._desk, self._roads = field, desk, roads
        self._states: dict[Hop, _Noted] = {}
        self._unavailable_ms: dict[Hop, int] = {}  # when it was last being released, or had a train ahead
        self._kept_free: set[Step] = set()  # for trains that have waited long
        self._offered = {line: f"line.{line}.offered" for line in field.site.lines}  # the status of each

    def work(self, journeys: Collection[Journey]) -> None:
        self._kept_free.clear()
        longest_first = sorted(journeys, key=lambda journey: journey.moved_ms)
        wanted = {hop for journey in longest_first for hop in self._serve(journey)}
        under_way = {journey.train for journey in journeys if not journey.train.driver.held_at}
        in_use = self._desk.routes_in_use()
        self._states = {hop: self._states[hop] for hop in in_use if hop in self._states}
        for hop in in_use:
            self._tidy(hop, hop in wanted, under_way)
        overdue = any(self._has_waited(journey) for journey in journeys if not journey.train.legs)
        self._offer_lines({journey.hops[-1].exit for journey in journeys if journey.train.legs}, overdue)
        self._work_crossings(wanted, any(map(self._has_waited, journeys)))
        for hop in (hop for journey in journeys for hop in journey.ahead() if hop.words):
            automatic = self._desk.status(f"signal.{hop.entry}.automatic")
            if automatic and self._field.site.signals[hop.entry].automatic_to != hop.exit:
                self._desk.give("ARI", hop.entry)

    def _offer_lines(self, needed: Collection[str], overdue: bool) -> None:
        """`overdue`: a neighbour has long had a train for us, so a block may be out of its basic state."""
        for line, offered in self._offered.items():
            if line not in needed and self._desk.status(offered):
                self._desk.give("TP", line)
                if overdue:
                    self._restore_block(line)

    def _restore_block(self, line: str) -> None:
        if not self._desk.status(f"line.{line}.in_use") and not self._field.neighbours[line].has_train:
            self._desk.give("APB-SS", line)

    def _work_crossings(self, wanted: Collection[Hop], is_held_up: bool) -> None:
        """A boom's fault can be reset only after one fall in time. So he lets a faulty crossing open, and
        closes it again. An automatic one is left to the trains, for as long as they come.
        """
        desk, layout = self._desk, self._field.layout
        needed = {name for hop in wanted for name in hop.crossings}
        for name, crossing in layout.site.crossings.items():
            is_his = crossing.pairs and (crossing.is_interlocked or is_held_up)
            is_faulty = is_his and desk.status(f"crossing.{name}.fault")
            state = desk.status(f"crossing.{name}.state")
            if not desk.status(f"crossing.{name}.by_hand"):
                is_needed = crossing.working == "hand" and name in needed
                if state == "open" if is_faulty else is_needed:
                    desk.give("BZ", name)
            elif not desk.status(f"crossing.{name}.locked"):
                is_done = state == "closed" if is_faulty else name not in needed
                if is_done:
                    desk.give("BO", name)

    def _serve(self, journey: Journey) -> Iterator[Hop]:
        """Ask for its next routes in order, and yield those that are its own."""
        train, desk, (inside, *ahead) = journey.train, self._desk, journey.ahead()
        track = self._field.track
        if not train.legs:
            self._lay_overlap(inside)
            return
        held_at = train.driver.held_at
        if held_at and held_at != inside.exit and not inside.words:
            self._lay_overlap(inside)
        if (line := journey.hops[-1].exit) in self._field.site.lines:
            if desk.status(f"line.{line}.direction") != "out" and not desk.status(f"line.{line}.asked"):
                desk.give("APB", line)
            if self._has_waited(journey):
                self._restore_block(line)
        if not ahead or self._to_go_m(train, inside) > IN_ADVANCE_M or not self._is_first(train, inside):
            return
        allowed = max(journey.in_advance, held_at is not None)
        for index, hop in enumerate(ahead):
            state, in_group = desk.status(hop.status), self._field.site.signals[hop.entry].main
            allowed += bool(in_group and index < allowed)  # it clears only with its group exit
            if index >= allowed and state == "free":
                return
            yield hop
            if state == "free" and self._is_worth_asking(hop, train):
                desk.give(*self._words_for(hop, ahead[index + 1 :]))
            is_held_up = held_at == hop.entry and self._has_waited(journey)
            if is_held_up and not track.trains_in(hop.segments):
                if (self._field.clock.now_ms - journey.moved_ms) // LONG_WAIT_MS % 3:
                    self._kept_free |= hop.along  # with pauses, since it may wait for one of the others
                self._call_on(hop)
            line_ahead = self._field.layout.line_steps.get(hop.exit, ())
            if state == "releasing" or track.trains_in(hop.segments) or track.trains_on(line_ahead):
                self._unavailable_ms[hop] = self._field.clock.now_ms
            if state not in (("cleared", "locked", "setting") if in_group else ("cleared",)):
                return

    def _lay_overlap(self, run_in: Hop) -> None:
        """A train is held back on the line while a point in the entry signal's overlap lies against it."""
        field = self._field
        if spot := field.layout.signal_spots.get(run_in.exit):
            metres = overlap_m(field.site, run_in.exit, field.layout.segments[spot.step.segment].speed_kmh)
            metres += field.site.rules.blades_m
            pieces = list(field.track.ahead(spot.step, field.track.along_m(spot), metres))
            steps = [piece.link.step for piece in pieces]
            needed = {name: "diverging" for step in steps for name in field.layout.derailers_on(step)}
            needed |= {link.point: link.position for link, _, _ in pieces if link.point}
            for name, position in needed.items():
                if self._desk.status(f"point.{name}.position") not in (position, "moving"):
                    self._desk.give("GP", name)

    def _is_worth_asking(self, hop: Hop, train: Train) -> bool:
        status, line = self._desk.status, self._field.site.lines.get(hop.exit)
        if not self._kept_free.isdisjoint(hop.along):
            return False
        if line is None:
            return self._field.track.trains_in(hop.segments) <= {train}
        if status(f"line.{hop.exit}.one_train"):  # APB-SS can end that only while no route is set
            if self._field.track.trains_in(hop.segments) or self._field.neighbours[hop.exit].has_train:
                return False
            self._desk.give("APB-SS", hop.exit)
        return line.turns_by_route or line.working == "none" or status(f"line.{hop.exit}.direction") == "out"

    def _words_for(self, hop: Hop, after: list[Hop]) -> tuple[str, ...]:
        """From a limit signal, one command can set the group exit's route too."""
        if after and not after[0].words[3:] and self._desk.status(after[0].status) == "free":
            both = (*hop.words[:2], after[0].exit, *hop.words[3:])
            if self._field.site.signals[hop.entry].main and both in self._desk.program.commands_by_words:
                return both
        return hop.words

    def _to_go_m(self, train: Train, inside: Hop) -> float:
        front = train.legs[-1].step
        steps = inside.steps[inside.steps.index(front) :]
        return sum(map(self._field.track.lengths_m.__getitem__, steps)) - train.span_on(front)[1]

    def _is_first(self, train: Train, inside: Hop) -> bool:
        """No other train is between it and the signal."""
        if self._field.track.trains_in(inside.segments) <= {train}:
            return True
        front = train.legs[-1].step
        front_m = train.span_on(front)[1]
        for step in inside.steps[inside.steps.index(front) :]:
            for other in self._field.track.segments[step.segment].trains:
                if other is not train and (step != front or other.span_on(step)[0] > front_m):
                    return False
        return True

    def _call_on(self, hop: Hop) -> None:
        """If the points lie for it, and the signal has had the time to clear behind the last train."""
        if self._field.clock.now_ms - self._unavailable_ms.get(hop, 0) < LONG_WAIT_MS:
            return
        if hop.exit in self._field.site.lines and hop in self._states and self._states[hop].has_had_its_turn:
            return  # to set the route anew is quicker than a whole block on sight
        beyond = Spot(self._field.layout.signal_spots[hop.entry].step, -1)
        if not hop.shunting and self._roads.run_up(beyond, shunting=False).exit == hop.exit:
            self._desk.give("PS", hop.entry)

    def _has_waited(self, journey: Journey) -> bool:
        return self._field.clock.now_ms - journey.moved_ms > LONG_WAIT_MS

    def _tidy(self, hop: Hop, wanted: bool, under_way: Collection[Train]) -> None:
        state, now_ms = self._desk.status(hop.status), self._field.clock.now_ms
        before, since_ms, has_had_its_turn = self._states.get(hop, (None, now_ms, False))
        trains = hop.trains(self._field.track)
        must_wait_long = self._desk.status(f"line.{hop.exit}.one_train")  # and meanwhile it bars others
        if wanted and (must_wait_long or state == "used"):
            trains = [train for train in trains if not has_left_the_station(self._field.layout, train)]
        if state != before or any(train in under_way for train in trains):
            since_ms = now_ms
        has_had_its_turn |= state == "cleared" or self._desk.was_just_given("SS", hop.entry)
        self._states[hop] = _Noted(state, since_ms, has_had_its_turn)
        waited_ms, spent = now_ms - since_ms, state == "used" or (has_had_its_turn and state != "cleared")
        if state == "used" and trains and not any(t.speed_mps for t in trains) and waited_ms < ARRIVAL_MS:
            self._desk.give("PV", hop.exit)
        if state == "releasing" or (state == "cleared" and wanted):
            return
        if wanted and not (spent or trains or must_wait_long):  # it may be waiting for the first block
            waited_ms = min(waited_ms, now_ms - self._unavailable_ms.get(hop, 0))
        patience_ms = CLEARING_MS if trains else SPENT_MS if spent else CLEARING_MS if wanted else STRAY_MS
        if waited_ms > patience_ms:
            self._desk.give("PV" if state == "setting" else "RV", hop.exit)
