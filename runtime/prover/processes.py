"""Work in forked processes, one for each job. Only the results are pickled.

Python writes to every object that it looks at, so a process that walks a large circuit comes to have a copy
of it. A process that then ends gives all that memory back.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from multiprocessing.connection import Connection, wait
from typing import Generic, TypeVar

from runtime.collector import trim_heap

LOOK_EVERY_S = 0.2

T = TypeVar("T")


def can_fork() -> bool:
    return hasattr(os, "fork") and not multiprocessing.current_process().daemon


def side_by_side(
    jobs: Sequence[Callable[[], T]], at_once: int, meanwhile: Callable[[], None] = lambda: None
) -> list[T]:
    """The jobs start in their order, and the results come in it. No process outlives the call."""
    waiting, running, results = list(enumerate(jobs)), dict[int, _Worker[T]](), dict[int, T]()
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                number, job = waiting.pop(0)
                running[number] = _Worker(job)
            ready = wait([worker.pipe for worker in running.values()], LOOK_EVERY_S)
            meanwhile()
            for number in [number for number, worker in running.items() if worker.pipe in ready]:
                results[number] = running[number].result()
                running.pop(number).end()
    finally:
        for worker in running.values():
            worker.end()
    return [results[number] for number in range(len(jobs))]


class Workshop:
    """For steps that need much memory. If it `is_apart`, workers take turns, and each step has a process."""

    def __init__(self, is_apart: bool) -> None:
        self._lock = multiprocessing.get_context("fork").Lock() if is_apart else None

    def turn(self) -> AbstractContextManager[object]:
        return self._lock or nullcontext()

    def make(self, step: Callable[[], T]) -> T:
        if not self._lock:
            return step()
        trim_heap()
        return side_by_side([step], 1)[0]


class _Worker(Generic[T]):
    def __init__(self, job: Callable[[], T]) -> None:
        self.pipe, sender = multiprocessing.Pipe(duplex=False)
        self._process = multiprocessing.get_context("fork").Process(target=_work, args=(job, sender))
        with sender:
            self._process.start()

    def result(self) -> T:
        """Raises what the job raised."""
        try:
            result: T
            result, error = self.pipe.recv()
        except (EOFError, OSError):
            raise ChildProcessError("a process of the proof was ended, perhaps for lack of memory") from None
        if error:
            raise error
        return result

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _work(job: Callable[[], object], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer = job(), None
    except Exception as error:
        sender.send((None, error))
    else:
        sender.send(answer)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
