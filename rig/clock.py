"""The field's own time. Equipment asks to be called back, so what is at rest costs nothing."""

import heapq
from collections.abc import Callable

NEVER_MS = -(10**12)

Call = list[Callable[[], None]]
"""Holds what is to be done. Emptying it calls that off."""


class Clock:
    def __init__(self) -> None:
        self.now_ms = 0
        self._calls: dict[int, list[Call]] = {}  # by the time at which they are due, in the order of asking
        self._due_ms: list[int] = []  # those times, as a heap

    def after(self, ms: int, action: Callable[[], None]) -> Call:
        call, due_ms = [action], self.now_ms + ms
        if due_ms in self._calls:
            self._calls[due_ms].append(call)
        else:
            self._calls[due_ms] = [call]
            heapq.heappush(self._due_ms, due_ms)
        return call

    def run_until(self, end_ms: int) -> None:
        due_ms = self._due_ms
        while due_ms and due_ms[0] <= end_ms:
            self.now_ms = heapq.heappop(due_ms)
            for call in self._calls.pop(self.now_ms):
                if call:
                    call.pop()()
        self.now_ms = end_ms


class Timer:
    """One pending call. Starting it again forgets the call before."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._call: Call | None = None

    def start(self, ms: int, action: Callable[[], None]) -> None:
        self.cancel()
        self._call = self._clock.after(ms, action)

    def cancel(self) -> None:
        if self._call:
            self._call.clear()
            self._call = None
