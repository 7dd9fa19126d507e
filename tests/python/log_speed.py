"""Times `railcan decode` and `railcan check` on a long log, beside `cantools decode` on a part of it.

Usage: python3 tests/python/log_speed.py target/release/railcan [FRAMES]
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PART = 200_000


def measure(command: list[str], log: Path, frames: int) -> tuple[float, float]:
    """Frames for each second of processor time, and the peak resident megabytes, of a command that reads the log."""
    with log.open() as source:
        process = subprocess.Popen(command, stdin=source, stdout=subprocess.DEVNULL)
        peak = 0
        while (ended := os.wait4(process.pid, os.WNOHANG))[0] == 0:
            # The peak that wait4 gives would include this interpreter's own.
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max([peak, *(int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM"))])
            time.sleep(0.05)
    if ended[1] != 0:
        raise ChildProcessError(command)
    return frames / (ended[2].ru_utime + ended[2].ru_stime), peak / 1e3


def main(railcan: str, wanted: str = "10000000") -> None:
    with tempfile.TemporaryDirectory() as name:
        log, part, dbc = (Path(name) / file for file in ("whole.log", "part.log", "site.dbc"))
        trains = str(int(wanted) // 6_000 + 1)
        simulate = [railcan, "sim", "--trains", trains, "--log", str(log)]
        subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
        dbc.write_bytes(subprocess.check_output([railcan, "dbc"]))
        with log.open() as lines:
            first = list(itertools.islice(lines, PART))
            frames = len(first) + sum(1 for _ in lines)
        part.write_text("".join(first))
        baseline = measure([sys.executable, "-m", "cantools", "decode", "--single-line", str(dbc)], part, len(first))
        print(f"{frames} frames\n{'cantools decode':<24}{baseline[0]:>12,.0f} frames/s")
        for command in (["decode"], ["decode", "--json"], ["check"]):
            rate, megabytes = measure([railcan, *command, "-"], log, frames)
            label = " ".join(["railcan", *command])
            print(f"{label:<24}{rate:>12,.0f} frames/s, {rate / baseline[0]:.0f} times cantools, {megabytes:.1f} MB")


main(*sys.argv[1:3])
