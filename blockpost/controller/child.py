"""A forked process that never outlives its parent.

Each child asks `orphaned` as it goes, and leaves in good order when it is. Linux sends it SIGCONT when the
parent dies, which wakes one that was stopped, and starts the clock on one that is stuck.
"""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable

import structlog

from blockpost.controller.outlet import drain_outlets

LEAVE_WITHIN_S = 10  # after which SIGALRM ends an orphan that is stuck
RESTART_AFTER_S = 1.0  # from one restart of a process to the next

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15

log = structlog.get_logger()


def orphaned() -> bool:
    parent = multiprocessing.parent_process()
    if parent is None or os.getppid() == parent.pid:
        return False
    signal.alarm(signal.alarm(0) or LEAVE_WITHIN_S)
    return True


class Child:
    def __init__(self, name: str, main: Callable[[], None]) -> None:
        self.name, self._main = name, main
        self._starts = 0
        self.start()

    def start(self) -> None:
        """Also to start it again, once it has ended."""
        self._process = multiprocessing.get_context("fork").Process(target=self._run, name=self.name)
        self._process.start()
        self.started_s = time.monotonic()
        self._starts += 1
        log.info("process started", process=self.name, pid=self._process.pid)

    def may_restart(self, now_s: float) -> bool:
        """At once the first time, since safe outputs may be waiting. One that keeps failing is held back."""
        return self._starts == 1 or now_s - self.started_s >= RESTART_AFTER_S

    @property
    def exit_code(self) -> int | None:
        """None while it lives; minus the signal, if one ended it."""
        return self._process.exitcode

    @property
    def fate(self) -> str:
        code = self.exit_code or 0
        how = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"the {self.name} process {how}"

    def kill(self) -> None:
        self._process.kill()
        self._process.join(1)

    def wait_or_kill(self, limit_s: float) -> None:
        if self.exit_code is None and self._process.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGCONT)
            self._process.join(limit_s)
        if self.exit_code is None:
            log.error("process would not stop, and was killed", process=self.name)
            self.kill()

    def _run(self) -> None:
        if sys.platform == "linux":
            libc = ctypes.CDLL(None)
            libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGCONT), 0, 0, 0)
            libc.prctl(_PR_SET_NAME, f"blockpost-{self.name}".encode(), 0, 0, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.signal(signal.SIGCONT, lambda *_: orphaned())
        try:
            self._main()
        except Exception:
            log.exception("process failed", process=self.name)
            sys.exit(1)
        finally:
            drain_outlets()
