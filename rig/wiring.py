"""The terminal blocks between the I/O devices and the equipment.

Equipment listens to outputs with `connect` and sets inputs with `put`. The healthy relays sit in between.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable


class Wiring:
    def __init__(self) -> None:
        self._driven: dict[str, int] = {}
        self._reaching: dict[str, int] = {}
        self._cut: set[str] = set()
        self._fallback: dict[str, int] = {}
        self._listeners: dict[str, list[Callable[[], None]]] = defaultdict(list)
        self._inputs: dict[str, int] = {}
        self._forced: dict[str, int] = {}
        self.changed: set[str] = set()  # the inputs that `take_changes` would give

    # The equipment's side

    def connect(self, output: str, changed: Callable[[], None], *, when_unhealthy: int = 0) -> None:
        """`when_unhealthy` is what the hardware feeds in its place once the healthy relay has dropped."""
        self._listeners[output].append(changed)
        self._fallback[output] = when_unhealthy

    def output(self, name: str) -> int:
        """What reaches the equipment."""
        return self._reaching.get(name, 0)

    def is_healthy(self, output: str) -> bool:
        return output not in self._cut

    def put(self, name: str, value: int) -> None:
        if self._inputs.get(name) != value:
            self._inputs[name] = int(value)
            self.changed.add(name)

    # The devices' side

    def drive(self, output: str, value: int) -> None:
        if self._driven.get(output, 0) != value:
            self._driven[output] = value
            if output not in self._cut:
                self._reaching[output] = value
            for listener in self._listeners.get(output, ()):
                listener()

    @property
    def is_tampered_with(self) -> bool:
        """An input is forced, or a healthy relay has dropped."""
        return bool(self._forced or self._cut)

    def sense(self, name: str) -> int:
        """An input that no equipment feeds reads 0."""
        return self._forced[name] if name in self._forced else self._inputs.get(name, 0)

    def set_healthy(self, outputs: Iterable[str], healthy: bool) -> None:
        switched = [name for name in outputs if (name in self._cut) == healthy]
        self._cut.symmetric_difference_update(switched)
        for name in switched:  # all drop together, before any equipment looks
            self._reaching[name] = (self._driven if healthy else self._fallback).get(name, 0)
        for name in switched:
            for listener in self._listeners.get(name, ()):
                listener()

    def force(self, name: str, value: int | None) -> None:
        """Hold any input at a value, whatever its equipment says. None lets it go."""
        if value is None:
            self._forced.pop(name, None)
        else:
            self._forced[name] = value
        self.changed.add(name)

    def take_changes(self) -> set[str]:
        """The inputs that may have changed since the last call."""
        changed, self.changed = self.changed, set()
        return changed
