"""Memory, the largest run, and the time to start."""

import os
import statistics
import subprocess
import sys

import psutil
import pytest

from bench.timing import probe, seconds


@pytest.mark.parametrize(
    ("scheme", "precision"),
    [("trig2", "single"), *((name, "double") for name in ("trig2", "trig1", "strang", "etd4", "trig4", "adams"))],
)
def test_memory_of_solve(report, scheme, precision):
    report(f"solve at 256³, {scheme} in {precision}: {probe('solve_memory', 256, scheme, precision):.0f} bytes a point")


@pytest.mark.skipif(psutil.virtual_memory().available < 18 * 2**30, reason="needs 18 GiB")
def test_512_cubed_in_single_precision(report):
    found = probe("stepping", 512, "single", 2, 3)
    report(f"512³ in single on two threads: {found['step']:.2f} s a step, peak {found['peak'] / 2**30:.1f} GiB")


def test_cold_and_warm_start(report, tmp_path):
    command = [sys.executable, "-m", "zakfast", "run", "smooth", "--out", tmp_path / "out", "--overwrite"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, *warm = (seconds(lambda: subprocess.run(command, env=env, check=True, capture_output=True)) for _ in range(6))
    report(f"zakfast run smooth: cold {cold:.1f} s, warm {statistics.median(warm):.1f} s")
