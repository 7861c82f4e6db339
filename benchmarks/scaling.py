"""What ten times the routes, or ten times the points, cost. Each size is measured in a new process.

Building is everything from the site's text to both channels. Memory is the peak of a process that has built.
The two sizes take turns, and the least of each figure counts, since a busy machine only ever adds time.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.proof import proof_s
from benchmarks.report import figure, heading, percentile
from benchmarks.scan import scan_times_ms
from benchmarks.stations import dense_throat, station
from programs.build import build_logic
from runtime.channels import VotedChannels
from runtime.files.toml import TomlFile

UNITS = {"scan": "ms", "build": "s", "memory": "MB", "proof": "s"}
# The generator, its smaller size, and how many times the proof and all the rest may grow.
SERIES = {"routes": (station, 50, 20, 12), "points": (dense_throat, 10, 30, 15)}


def measure(text: str, prove: bool) -> dict[str, float]:
    started = time.process_time()
    logic = build_logic(TomlFile(text, "generated"))
    VotedChannels(logic.program)
    return {
        "build": time.process_time() - started,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        **({"proof": proof_s(logic)} if prove else {}),
        "scan": percentile(scan_times_ms(logic), 50),
    }


def least(turns: list[dict[str, float]]) -> dict[str, float]:
    return {name: min(turn[name] for turn in turns) for name in turns[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SERIES)
    parser.add_argument("--no-proof", action="store_true")
    parser.add_argument("--turns", type=int, default=3, help="how often each size is measured")
    arguments = parser.parse_args()
    for what in [arguments.only] if arguments.only else SERIES:
        generate, size, proof_growth, other_growth = SERIES[what]
        heading(f"From {size} {what} to {10 * size}")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            sites = [generate(size), generate(10 * size)] * arguments.turns
            found = list(pool.map(partial(measure, prove=not arguments.no_proof), sites))
        small, large = least(found[::2]), least(found[1::2])
        for name in small:
            work = f"{name}, from {small[name]:.3g} to {large[name]:.4g} {UNITS[name]}"
            target = proof_growth if name == "proof" else other_growth
            figure(work, large[name] / small[name], "times", at_most=target)


if __name__ == "__main__":
    main()
