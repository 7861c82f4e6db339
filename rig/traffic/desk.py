"""The controller as the simulated staff have it: statuses, and commands whose answers they never see."""

from collections.abc import Callable, Sequence

from rig.clock import Clock
from rig.traffic.roads import Hop, Roads
from runtime.circuit import Program

Give = Callable[[tuple[str, ...]], object]
Act = Callable[[Sequence[str]], object]

AGAIN_MS = 5000


class Desk:
    def __init__(self, clock: Clock, program: Program, roads: Roads, give: Give) -> None:
        self.program = program
        self.outputs: Sequence[int] | None = None
        self._clock, self._give = clock, give
        self._given_ms: dict[tuple[str, ...], int] = {}
        self._statuses = {port.name: (slot, port.states) for slot, port in enumerate(program.outputs)}
        slots = {hop: program.output_slots[hop.status] for hop in roads.hops}
        self._routes = [(hop, n, program.outputs[n].states.index("free")) for hop, n in slots.items()]
        self._route_slots = slice(min(slots.values(), default=0), max(slots.values(), default=0) + 1)
        self._route_states: Sequence[int] = ()  # for which `_in_use` was found
        self._in_use: list[Hop] = []

    def status(self, name: str) -> int | str | None:
        """None if the site has no such status."""
        if (found := self._statuses.get(name)) is None or self.outputs is None:
            return None
        slot, states = found
        return states[self.outputs[slot]] if states else self.outputs[slot]

    def routes_in_use(self) -> list[Hop]:
        if not (outputs := self.outputs):
            return []
        if (states := outputs[self._route_slots]) != self._route_states:
            self._route_states = states
            self._in_use = [hop for hop, slot, free in self._routes if outputs[slot] != free]
        return self._in_use[:]

    def was_just_given(self, *words: str) -> bool:
        """By anyone at this desk."""
        return self._clock.now_ms - self._given_ms.get(words, -AGAIN_MS) < AGAIN_MS

    def give(self, *words: str) -> None:
        """Nothing happens if the site has no such command, or it was given a moment ago."""
        if words in self.program.commands_by_words and not self.was_just_given(*words):
            self._given_ms[words] = self._clock.now_ms
            self._give(words)
