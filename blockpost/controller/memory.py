"""Keeping the controller's processes small.

They share the parent's pages until one writes to them, and Python writes to every object that it so much as
looks at. So work that walks the whole circuit is best done by a process that then ends.
"""

import contextlib
import gc
import multiprocessing

from blockpost.controller.run import Run
from runtime.collector import trim_heap
from runtime.recording.circuits import circuit_name, save_circuit
from runtime.recording.folder import Recording

SAVE_WITHIN_S = 120


def give_back_free_memory() -> None:
    """After a compiler or the prover has run."""
    gc.collect()
    trim_heap()


def save_circuit_apart(run: Run) -> None:
    """Put new logic into the recording before the supervisor has to. That one also reports any failure."""
    program, recording = run.logic.program, Recording(run.folder.recording)
    path = recording.circuit_path(circuit_name(program))

    def save() -> None:
        with contextlib.suppress(OSError):
            recording.folder.mkdir(exist_ok=True)
            save_circuit(program, path)

    with contextlib.suppress(OSError):
        if not path.exists():
            process = multiprocessing.get_context("fork").Process(target=save)
            process.start()
            process.join(SAVE_WITHIN_S)
            process.kill()
            process.join(1)
