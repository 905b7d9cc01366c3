"""What several test files share."""

import contextlib
import os
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import zakfast as zf

ORDERS = {"trig1": 1, "trig2": 2, "strang": 2, "etd4": 4, "trig4": 4, "adams": 6, "uniform": 2}
FIELDS = ("E", "u", "ut")
ZAKFAST = [sys.executable, "-m", "zakfast"]
ROOT = Path(__file__).parent.parent
ENVIRONMENT = os.environ | {
    "PYTHONPATH": str(ROOT),
    "PYTHONDONTWRITEBYTECODE": "",  # commands start sooner so
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",  # a waiting rank of MPICH then leaves its core to the others
}


@contextlib.contextmanager
def recorded():
    """Gives a list, which holds the block's AccuracyWarnings once it has ended. Other warnings stay errors."""
    found = []
    with warnings.catch_warnings(record=True, action="always", category=zf.AccuracyWarning) as seen:
        yield found
    found += [each.message for each in seen]


@contextlib.contextmanager
def gives(code, match="", *, also=()):
    """The block must warn with `code`, in words that fit the pattern `match`. It may `also` give these other codes."""
    with recorded() as found:
        yield found
    assert any(each.code == code and re.search(match, str(each)) for each in found), list(map(str, found))
    assert {each.code for each in found} <= {code, *also}, list(map(str, found))


@contextlib.contextmanager
def withholds(code, *, also=()):
    """The block comes close to the finding `code`, but must not warn of it, nor of any that `also` does not list."""
    with recorded() as found:
        yield found
    assert {each.code for each in found} <= set(also) - {code}, list(map(str, found))


def mpiexec(ranks):
    return [Path(sys.executable).with_name("mpiexec"), "-n", ranks] if ranks else []


def call(*words, status=0, env=None, **options):
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, timeout=240, env=ENVIRONMENT | (env or {}), **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def cli(*words, ranks=0, **options):
    return call(*mpiexec(ranks), *ZAKFAST, *words, **options)


def launch(*words, ranks=0):
    command = map(str, [*mpiexec(ranks), *ZAKFAST, *words])
    return subprocess.Popen(list(command), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT)


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def distance(a, b):
    """The largest difference in any field, relative to the largest value."""
    scale = max(abs(getattr(b, name)).max() for name in FIELDS)
    return max(abs(getattr(a, name) - getattr(b, name)).max() for name in FIELDS) / scale


def same_bits(a, b):
    return a.t == b.t and all(np.array_equal(getattr(a, name), getattr(b, name)) for name in FIELDS)


def assert_same_run(a, b):
    a, b = zf.Run(a), zf.Run(b)
    assert (a.path / "diagnostics.csv").read_text() == (b.path / "diagnostics.csv").read_text()
    assert sorted(os.listdir(a.path / "snapshots")) == sorted(os.listdir(b.path / "snapshots"))
    assert all(same_bits(*pair) for pair in zip(a, b, strict=True))


def noise(shape, seed=0, length=9.0):
    """Every mode is present, Nyquist modes and means too."""
    E, imag, u, ut = 0.3 * np.random.default_rng(seed).standard_normal((4, *shape))
    return zf.State(zf.Grid(shape, [length + axis for axis in range(len(shape))]), E + 1j * imag, u, ut)


def small_case(shape=(24, 20), **tables):
    case = {
        "grid": {"shape": list(shape), "length": 12.0},
        "initial": {"kind": "random", "k_max": 1.2, "decay": 0.0, "amplitude": 0.1},
        "time": {"tau": 0.01, "end": 0.2},
        "output": {"every": 0.05, "diagnostics_every": 0.02},
    }
    if "initial" in tables:
        del case["initial"]
    return case | {
        name: case.get(name, {}) | table if isinstance(table, dict) else table for name, table in tables.items()
    }


def case_file(folder, case):
    import tomli_w

    (folder / "my case.toml").write_text(tomli_w.dumps(case))
    return folder / "my case.toml"
