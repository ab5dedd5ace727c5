"""Whole-process time and memory of ``narrows judge``, against the judges' limits and ``import numpy``."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import narrows
from benchmarks import judge_inputs

#: Seconds and megabytes.
LIMITS = {"forest": (1.4, 512), "tunnels": (1.4, 512), "vampire": (1.4, 1024), "rivers": (1.0, 250)}
REPEATS = 5
# A child's peak memory starts from its parent's, so a small parent stands between this program and the command.
TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def measure(arguments, path):
    """What a process prints, its seconds and its megabytes."""
    with open(path) as file:
        command = [sys.executable, "-S", "-c", TIMER, sys.executable, *arguments]
        *printed, seconds, megabytes = subprocess.check_output(command, stdin=file, text=True).split()
    return " ".join(printed), float(seconds), float(megabytes)


def main(names):
    compileall.compile_dir(Path(narrows.__file__).parent, quiet=1)  # As installing does.
    for name in names:
        print(f"\n{name:34} {'answer':>9} {'ms':>6} {'MB':>5} {'x numpy':>8}")
        results = []
        for shape, text in getattr(judge_inputs, name)(np.random.default_rng(0)):
            with tempfile.NamedTemporaryFile("w") as file:
                file.write(text)
                file.flush()
                pairs = [
                    (measure(["-m", "narrows", "judge", name], file.name), measure(["-c", "import numpy"], os.devnull))
                    for _ in range(REPEATS)
                ]
            seconds = statistics.median(ours[1] for ours, _ in pairs)
            ratio = statistics.median(ours[1] / numpy[1] for ours, numpy in pairs)
            answer, _, megabytes = pairs[0][0]
            results.append((seconds, megabytes, ratio))
            print(f"  {shape:32} {answer:>9} {seconds * 1000:6.0f} {megabytes:5.0f} {ratio:8.2f}", flush=True)
        seconds, megabytes, ratio = map(max, zip(*results, strict=True))
        print(f"  {'worst':32} {'':9} {seconds * 1000:6.0f} {megabytes:5.0f} {ratio:8.2f}")
        print(f"  {'limit':32} {'':9} {LIMITS[name][0] * 1000:6.0f} {LIMITS[name][1]:5} {2.5:8.2f}")


if __name__ == "__main__":
    main(sys.argv[1:] or LIMITS)
