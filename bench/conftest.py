"""Benchmarks measure and report; they assert only that what they time computes the right thing."""

import os
import platform
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil
import pytest

from zakfast.engine.compiler.vectors import vector_bytes

OUT = Path("out/bench")
LINES: list[str] = []


@pytest.fixture
def report() -> Callable[[str], None]:
    OUT.mkdir(parents=True, exist_ok=True)
    return LINES.append


@pytest.fixture
def one_core() -> Iterator[None]:
    """For every thread, since JAX and FFTW start their own."""

    def pin(cores: set[int]) -> None:
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, cores)

    cores = os.sched_getaffinity(0)
    pin({min(cores)})
    yield
    pin(cores)


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any) -> None:
    if LINES:
        lines = [f"{platform.machine()}, {psutil.cpu_count()} cores, vectors of {vector_bytes()} bytes", *LINES]
        (OUT / "summary.txt").write_text("\n".join(lines) + "\n")
        terminalreporter.section("figures")
        terminalreporter.write_line("\n".join(lines))
