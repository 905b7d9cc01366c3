import fcntl
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import zakfast
from tests.support import ENVIRONMENT, call, cli
from zakfast.engine.compiler import compiling

PHI = "import numpy; from zakfast.model import phi; print(phi.phi(numpy.zeros(1))[2, 0].real)"


def test_an_edit_to_a_callee_never_runs_stale_code_and_nothing_is_written_beside_the_source(tmp_path):
    package = shutil.copytree(
        Path(zakfast.__file__).parent, tmp_path / "zakfast", ignore=shutil.ignore_patterns("__pycache__")
    )
    env = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    files = set(package.rglob("*"))
    assert call(sys.executable, "-c", PHI, env=env, cwd=tmp_path).stdout == "0.5\n"
    first = set((tmp_path / "cache/zakfast").iterdir())
    with open(package / "engine/compiler/vectors.py", "a") as file:
        file.write("# an edit\n")
    assert "data saved" in call(sys.executable, "-c", PHI, env=env | {"NUMBA_DEBUG_CACHE": "1"}, cwd=tmp_path).stdout
    assert len(set((tmp_path / "cache/zakfast").iterdir()) - first) == 1
    assert set(package.rglob("*")) == files


def test_of_processes_that_start_together_on_a_cold_cache_one_compiles(tmp_path):
    env = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    processes = [
        subprocess.Popen([sys.executable, "-c", PHI], env=env, stdout=subprocess.PIPE, text=True) for _ in range(3)
    ]
    outputs = [process.communicate()[0] for process in processes]
    assert all(output.endswith("0.5\n") for output in outputs)
    assert sum("data saved" in output for output in outputs) == 1


def test_it_works_with_no_home_to_write_to(tmp_path):
    (blocked := tmp_path / "file").touch()
    env = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert call(sys.executable, "-c", PHI, env=env).stdout == "0.5\n"
    assert list(tmp_path.glob("zakfast-*/*/*.code"))


FACTOR = 2


def scaled(x):
    return FACTOR * x


@pytest.fixture
def compile_afresh(tmp_path, monkeypatch):
    """Compile `scaled` as a new process would, with a cache in tmp_path."""
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)
    return lambda kind=numba.float64: compiling.compiled.__wrapped__(scaled, kind(kind))


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:-99] + bytes(99)],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_entry_is_rebuilt(tmp_path, compile_afresh, damage):
    compile_afresh()
    (entry,) = tmp_path.glob("*.code")
    entry.write_bytes(damage(entry.read_bytes()))
    for hits in (0, 1):
        function = compile_afresh()
        assert (function(1.5), len(function.stats.cache_hits)) == (3.0, hits)


def test_code_under_another_key_is_not_used(tmp_path, compile_afresh):
    compile_afresh(numba.float32)
    (single,) = tmp_path.glob("*.code")
    compile_afresh()
    (double,) = set(tmp_path.glob("*.code")) - {single}
    double.write_bytes(single.read_bytes())
    assert compile_afresh()(0.1) == 0.2


def test_the_key_names_the_constants_that_the_code_holds(compile_afresh, monkeypatch):
    assert compile_afresh()(1.0) == 2
    monkeypatch.setitem(scaled.__globals__, "FACTOR", 3)
    assert compile_afresh()(1.0) == 3


def test_a_warm_start_takes_no_lock(compile_afresh, monkeypatch):
    compile_afresh()
    monkeypatch.setattr(fcntl, "flock", lambda *_: pytest.fail("a lock was taken"))
    assert compile_afresh()(1.0) == 2


def test_a_signal_is_heard_while_another_process_compiles(tmp_path):
    """The other process is played by a lock that is never given back."""
    stuck = "import fcntl; real = fcntl.flock\n" + (
        "def flock(file, how):\n"
        "    if 'cache' not in file.name: return real(file, how)\n"
        "    print('waiting', flush=True); raise BlockingIOError\n"
        "fcntl.flock = flock\nfrom zakfast.cli import main; main()"
    )
    env = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", stuck, "run", "smooth", "--out", tmp_path / "out"]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(signal.SIGTERM)
        assert "before its first step" in process.communicate(timeout=30)[1]
    assert process.returncode == 75
    assert not list(tmp_path.glob("cache/*/*/*.code"))


def test_a_disabled_compiler_is_named(tmp_path):
    done = cli("run", "smooth", "--out", tmp_path / "out", env={"NUMBA_DISABLE_JIT": "1"}, status=2)
    assert "NUMBA_DISABLE_JIT" in done.stderr


def test_a_warm_start_loads_no_slow_library():
    """Each of these takes a fifth of a second. A stray NumPy function in compiled code brings in the first."""
    script = """
import sys, zakfast as zf
zf.solve(zf.initial.smooth(zf.Grid(64)), 0.1, 0.01)
print([name for name in ("scipy.linalg", "rocket_fft") if name in sys.modules])
"""
    call(sys.executable, "-c", script)
    assert call(sys.executable, "-c", script).stdout == "[]\n"
