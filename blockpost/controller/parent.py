"""The parent process. It does little but watch the others.

    scan dies, or field process dies   trip; a new field process writes the safe outputs
    supervisor dies, or hangs          start another
    SIGTERM, SIGINT, SIGHUP            stop; the state is saved as clean only if nothing went wrong

It feeds systemd's watchdog only when the scan has advanced.
"""

import gc
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import structlog

from blockpost.controller.additions import Additions
from blockpost.controller.child import Child
from blockpost.controller.memory import give_back_free_memory, save_circuit_apart
from blockpost.controller.notify import Notifier
from blockpost.controller.run import Run
from io_maps import IoMap

LOOK_EVERY_S = 0.05
FEED_EVERY_S = 0.25
SUPERVISOR_SILENCE_S = 30.0
STOP_WITHIN_S = 5.0  # for each process

log = structlog.get_logger()


@dataclass(frozen=True)
class Outcome:
    scans: int
    overruns: int
    trip: str | None


def run_controller(run: Run, io_map: IoMap, additions: Additions | None = None) -> Outcome:
    """Returns when all processes have ended."""
    with _stop_on_signals(run):
        parent = _Parent(run)
        try:
            parent.start(io_map, additions or Additions())
            parent.watch()
        finally:
            parent.stop()
    last = run.board.newest_frame()
    return Outcome(run.board.scans, last.overruns if last else 0, run.board.trip_reason)


class _Parent:
    def __init__(self, run: Run) -> None:
        self._run, self._board, self._notifier = run, run.board, Notifier()
        self._children: dict[str, Child] = {}
        self._first_scan_s: float | None = None
        self._fed_scan, self._fed_s = 0, 0.0
        self._trip_told = False

    def start(self, io_map: IoMap, additions: Additions) -> None:
        run = self._run
        log.info("starting", site=run.logic.site.name, after=run.start.after, state=str(run.folder.path))
        give_back_free_memory()
        gc.freeze()  # so that the children go on sharing the parent's pages
        save_circuit_apart(run)
        mains: dict[str, Callable[[], None]] = {
            "scan": partial(_scan, run),
            "field": partial(_field, run, io_map),
            **additions.processes,
            "supervisor": partial(_supervisor, run, additions),
        }
        for name, main in mains.items():
            self._children[name] = Child(name, main)

    def watch(self) -> None:
        seconds = self._run.settings.seconds
        while not self._board.stopping.is_set:
            now_s = time.monotonic()
            for child in self._children.values():
                self._look_after(child, now_s)
            self._tell_systemd(now_s)
            if seconds is not None and self._first_scan_s and now_s - self._first_scan_s >= seconds:
                return
            if seconds is not None and self._board.tripped and not self._first_scan_s:
                return
            time.sleep(LOOK_EVERY_S)

    def stop(self) -> None:
        board, children = self._board, self._children
        board.stopping.set()
        self._notifier.send("STOPPING=1")
        for child in children.values():
            child.wait_or_kill(STOP_WITHIN_S)
            if child.name == "field" and child.exit_code != 0:
                child.start()
                child.wait_or_kill(STOP_WITHIN_S)
        clean = board.scan_ended.is_set and not board.tripped and not self._run.settings.shadow
        last = board.newest_frame()
        try:
            self._run.retained.save(last.after if last else self._run.start.state, clean=clean)
        except OSError as error:
            clean = False
            log.error("the state could not be saved", error=error.strerror)
        log.info("stopped", clean=clean, scans=board.scans)

    def _look_after(self, child: Child, now_s: float) -> None:
        if child.exit_code is None:
            if child.name == "supervisor" and self._supervisor_hangs(child, now_s):
                log.error("the supervisor hangs")
                child.kill()
            return
        if self._board.stopping.is_set:
            return
        if child.name != "supervisor":
            self._board.trip("parent", child.fate)
        if child.name in ("field", "supervisor") and child.may_restart(now_s):
            log.error(child.fate)
            child.start()

    def _supervisor_hangs(self, child: Child, now_s: float) -> bool:
        heard_s: float = max(child.started_s, self._first_scan_s or now_s, self._run.pulse.get(0.0))
        return now_s - heard_s > SUPERVISOR_SILENCE_S

    def _tell_systemd(self, now_s: float) -> None:
        board = self._board
        if board.tripped:
            if not self._trip_told:
                log.critical("tripped; outputs stay safe until a restart", reason=board.trip_reason)
                self._notifier.send(f"STATUS=Tripped: {board.trip_reason}")
                self._trip_told = True
        elif board.scans > self._fed_scan and now_s - self._fed_s >= FEED_EVERY_S:
            if self._first_scan_s is None:
                self._first_scan_s = now_s
                self._announce()
            self._notifier.send("WATCHDOG=1")
            self._fed_scan, self._fed_s = board.scans, now_s

    def _announce(self) -> None:
        settings, denied = self._run.settings, self._run.denied.get({})
        self._notifier.send(
            "READY=1", f"STATUS=Scanning every {settings.timing.period_ms} ms ({settings.mode})"
        )
        log.info(
            "scanning", period_ms=settings.timing.period_ms, proved=settings.proved, shadow=settings.shadow
        )
        for what, why in denied.items():
            log.warning(f"the scan runs without {what}", why=why)


@contextmanager
def _stop_on_signals(run: Run) -> Iterator[None]:
    """The children inherit the handler, so a signal to any of them, or to all, is one orderly stop."""
    numbers = [signal.SIGTERM, signal.SIGINT]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: run.board.stopping.set()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


# Each process imports only what it needs, after the fork: the first scan comes sooner, and memory is saved.


def _scan(run: Run) -> None:
    from blockpost.controller.scan_process import scan_main

    scan_main(run)


def _field(run: Run, io_map: IoMap) -> None:
    from blockpost.controller.field_process import field_main

    field_main(run, io_map)


def _supervisor(run: Run, additions: Additions) -> None:
    from blockpost.controller.supervisor_process import supervisor_main

    supervisor_main(run, additions)
