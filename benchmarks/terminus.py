"""What a large terminus costs to prove, start, run and soak, beside an earlier release if one is given.

    python -m benchmarks.terminus [SITE] [--release PYTHON] [--only PART...] [--make-test CHECKOUT...]

Without SITE it takes the generated dense throat of 100 points. PYTHON is the interpreter of an environment in
which the release is installed. Each installation starts with an empty cache. Times are by the wall clock.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

from benchmarks.report import figure, heading
from benchmarks.stations import dense_throat
from blockpost.sites import site_path
from programs.build import examine
from runtime.files.problems import BadInput
from runtime.files.toml import TomlFile

HERE = Path(__file__).absolute().parent
RUN_S, SOAK_HOURS, MOVE_M = 8, 1, 20
PLACE = re.compile(r'^.*\bkm = "(?P<km>\d+)\+(?P<m>\d{3})".*$', re.M)
CACHED_PROOF = """
import sys
from blockpost import load_site
from runtime.prover import prove_cached
report = prove_cached(load_site(sys.argv[1]).program)
print(report.seconds if report.ok else sys.exit("the site is not proved"))
"""
PROVE, SOAK = "prove", "soak, with faults"
USUAL_MOVE, WORST_MOVE = "proof after one signal is moved, median", "proof after one signal is moved, worst"
FIRST, SECOND = "start to first scan, first time", "start to first scan, second time"
MEMORY, STEP = "peak memory of run, all its processes (Pss)", "Klara, both channels and the vote, against C"
# The unit of each row, and the most that it may be.
ROWS = {
    PROVE: ("s", 60),
    USUAL_MOVE: ("s", 10),
    WORST_MOVE: ("s", 10),
    FIRST: ("s", None),
    SECOND: ("s", 5),
    MEMORY: ("MB", 700),
    SOAK: ("x real", None),
    STEP: ("times", 4),
}
GAINS = {PROVE: 3, SOAK: 5}  # how many times as fast as 68fc133


class Installation:
    """One Blockpost, with a folder and a cache of its own. Each public method is a part of the table."""

    def __init__(self, python: str, site: Path, folder: Path, *, unproved: bool, moves: int) -> None:
        self._python, self._site, self._folder = python, site, folder
        self._unproved, self._moves = unproved, moves
        self._place = {
            "cwd": folder,
            "env": {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")},
            "text": True,
        }

    def prove(self) -> dict[str, float]:
        started = time.monotonic()
        self._output("-m", "blockpost", "prove", self._site, "--json")
        return {PROVE: time.monotonic() - started}

    def run(self) -> dict[str, float]:
        """The first start builds, proves and compiles, and memory is the greater peak of the two."""
        with self._started(
            HERE / "still_field.py", self._site, self._folder, stdout=subprocess.PIPE
        ) as field:
            if field.stdout.readline() != "ready\n":
                sys.exit("the field did not start")
            (first_s, first_mb), (second_s, second_mb) = self._run_once(), self._run_once()
        return {FIRST: first_s, SECOND: second_s, MEMORY: max(first_mb, second_mb)}

    def move(self) -> dict[str, float]:
        """The proof alone, without the building. Only some moves change the circuit, so several are tried."""
        self._output("-c", CACHED_PROOF, self._site)
        moved, times_s = self._folder / "moved.toml", []
        for text in with_a_signal_moved(self._site.read_text(encoding="utf-8"), self._moves):
            moved.write_text(text, encoding="utf-8")
            times_s.append(float(self._output("-c", CACHED_PROOF, moved)))
        print(f"  each move under {self._python}: {', '.join(f'{each:.1f} s' for each in times_s)}")
        return {USUAL_MOVE: median(times_s), WORST_MOVE: max(times_s)}

    def soak(self) -> dict[str, float]:
        flags = ("--hours", str(SOAK_HOURS), "--seed", "1", "--faults", "--json")
        return {SOAK: json.loads(self._output("-m", "blockpost", "soak", self._site, *flags))["speedup"]}

    def step(self) -> dict[str, float]:
        times_us = json.loads(self._output(HERE / "c_baseline.py"))
        return {STEP: times_us["voted"] / times_us["C"]}

    def _run_once(self) -> tuple[float, float]:
        command = ["-m", "blockpost", "run", self._site, "--map", "map.csv", "--state", "state"]
        command += ["--seconds", str(RUN_S), "--desk", "0", "--opcua", "0", "--watchdog-ms", "10000"]
        command += ["--allow-unproved"] if self._unproved else []
        log, started, first_scan_s, peak_mb = self._folder / "log", time.monotonic(), None, 0.0
        with log.open("w") as errors, self._started(*command, stderr=errors) as controller:
            while controller.poll() is None:
                if first_scan_s is None and '"event": "scanning"' in log.read_text():
                    first_scan_s = time.monotonic() - started
                peak_mb = max(peak_mb, memory_mb(controller.pid))
                time.sleep(0.1)
        if first_scan_s is None:
            sys.exit(f"the controller never scanned:\n{log.read_text()}")
        if controller.returncode:
            print(f"the controller ended with status {controller.returncode}:\n{log.read_text()[-2000:]}")
        return first_scan_s, peak_mb

    def _output(self, *arguments: object) -> str:
        """A finding is told, and the figure is still given."""
        done = subprocess.run([self._python, *arguments], stdout=subprocess.PIPE, **self._place)
        if done.returncode and not done.stdout:
            sys.exit(f"{self._python} ended with status {done.returncode}")
        if done.returncode:
            print(f"  A FINDING under {self._python}: {' '.join(done.stdout.split())[:300]}")
        return done.stdout

    @contextmanager
    def _started(self, *arguments: object, **streams: object) -> Iterator[subprocess.Popen]:
        with subprocess.Popen([self._python, *arguments], **self._place, **streams) as process:
            try:
                yield process
            finally:
                process.terminate()


def memory_mb(pid: int) -> float:
    """Of a process and all below it. Pss counts a page that they share once."""
    total_mb = 0.0
    with suppress(OSError):
        if found := re.search(r"^Pss:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M):
            total_mb = int(found[1]) * 1024 / 1e6
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        total_mb += sum(memory_mb(int(child)) for child in children)
    return total_mb


def with_a_signal_moved(text: str, count: int) -> Iterator[str]:
    """Sites in each of which another signal has gone back by MOVE_M. They are spread over the file."""
    places = list(PLACE.finditer(text, max(0, text.find("\n[signals"))))
    if not places:
        sys.exit('no signal has its place written as km = "1+234"')
    for share in range(count):
        for found in places[share * len(places) // count : (share + 1) * len(places) // count]:
            metres = 1000 * int(found["km"]) + int(found["m"])
            metres += MOVE_M if "backward" in found[0] else -MOVE_M
            moved = f"{text[: found.start('km')]}{metres // 1000}+{metres % 1000:03}{text[found.end('m') :]}"
            if _is_in_order(moved):
                yield moved
                break


def _is_in_order(text: str) -> bool:
    try:
        _, _, dangers = examine(TomlFile(text, "moved.toml"))
    except BadInput:
        return False
    return not dangers


def show(row: str, now: float, before: float | None) -> None:
    unit, at_most = ROWS[row]
    figure(row, now, unit, at_most=at_most)
    if before is not None:
        figure("    the release", before, unit)
        if row in GAINS:
            gain = now / before if row == SOAK else before / now
            figure("    as fast as the release", gain, "times", at_least=GAINS[row])


def main() -> None:
    parts = ["prove", "run", "move", "soak", "step"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("site", nargs="?")
    parser.add_argument("--release", metavar="PYTHON", type=os.path.abspath)
    parser.add_argument("--only", nargs="*", choices=parts, default=parts)
    parser.add_argument("--moves", type=int, default=8, help="how many signals to move, one at a time")
    parser.add_argument("--allow-unproved", action="store_true", help="start `run` without its proof")
    parser.add_argument(
        "--make-test", nargs="+", metavar="CHECKOUT", default=[], help="time `make test` there"
    )
    arguments = parser.parse_args()
    heading(arguments.site or "Dense throat of 100 points")
    with tempfile.TemporaryDirectory() as scratch:
        site = site_path(arguments.site).absolute() if arguments.site else Path(scratch) / "throat.toml"
        if not arguments.site:
            site.write_text(dense_throat(100), encoding="utf-8")
        options = {"unproved": arguments.allow_unproved, "moves": arguments.moves}
        installations = [
            Installation(python, site, Path(tempfile.mkdtemp(dir=scratch)), **options)
            for python in filter(None, [sys.executable, arguments.release])
        ]
        for part in arguments.only:
            now, *before = (getattr(installation, part)() for installation in installations)
            for row in now:
                show(row, now[row], before[0][row] if before else None)
    for checkout in arguments.make_test:
        started = time.monotonic()
        subprocess.run(["make", "test"], cwd=checkout, stdout=subprocess.DEVNULL, check=True)
        figure(f"make test in {checkout}", time.monotonic() - started, "s", at_most=300)


if __name__ == "__main__":
    main()
