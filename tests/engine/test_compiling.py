import fcntl
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numba
import pytest
from numba.core import ccallback, compiler, dispatcher, serialize

import zakfast
from tests.support import ENVIRONMENT, call, cli
from zakfast.engine.compiler import compiling
from zakfast.engine.compiler.ingredients import ingredients

PHI = "import numpy; from zakfast.equations import phi; print(phi.phi(numpy.zeros(1))[2, 0].real)"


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
    monkeypatch.setattr(compiling, "_cache_works", True)  # so that it is restored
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


def test_the_key_names_what_nested_code_uses_and_no_address(monkeypatch):
    def nested(x):
        return sum(FACTOR * each for each in x)

    key = repr(ingredients(nested))
    monkeypatch.setitem(nested.__globals__, "FACTOR", 3)
    assert repr(ingredients(nested)) != key and " at 0x" not in key


def test_functions_that_differ_in_a_closure_get_their_own_entries(compile_afresh):
    def scaling(factor):
        return compiling.compiled.__wrapped__(lambda x: factor * x, numba.float64(numba.float64))

    assert [scaling(factor)(1.0) for factor in (2, 3)] == [2, 3]


def test_a_function_that_uses_a_module_of_its_own_is_not_stored(tmp_path, compile_afresh):
    settings = ModuleType("settings")
    for factor in (2, 3):
        settings.factor = factor
        assert compiling.compiled.__wrapped__(lambda x: settings.factor * x, numba.float64(numba.float64))(1) == factor
    assert not list(tmp_path.glob("*.code"))


def test_a_warm_start_takes_no_lock(compile_afresh, monkeypatch):
    compile_afresh()
    monkeypatch.setattr(fcntl, "flock", lambda *_: pytest.fail("a lock was taken"))
    assert compile_afresh()(1.0) == 2


def with_another_signature(patch, owner, name):
    patch.setattr(owner, name, lambda self, first, second, third, fourth: None)


def with_the_hook_renamed(patch):
    """Numba then keeps its cache elsewhere, and takes no notice of ours."""
    own = property(lambda self: dispatcher.NullCache(), lambda self, value: None)
    for wrapper in (dispatcher.Dispatcher, ccallback.CFunc):
        patch.setattr(wrapper, "_cache", own, raising=False)


CHANGES_IN_NUMBA = {
    "no loading": lambda patch: patch.delattr(compiler.CompileResult, "_rebuild"),
    "no saving": lambda patch: patch.delattr(compiler.CompileResult, "_reduce"),
    "saving takes more": lambda patch: with_another_signature(patch, compiler.CompileResult, "_reduce"),
    "the hook takes others": lambda patch: with_another_signature(patch, compiling.Entry, "load_overload"),
    "the hook is renamed": with_the_hook_renamed,
    "no pickler": lambda patch: patch.delattr(serialize, "cloudpickle"),
}


@pytest.mark.parametrize("make", [compiling.compiled, compiling.callback], ids=["compiled", "callback"])
@pytest.mark.parametrize("change", CHANGES_IN_NUMBA)
def test_if_numba_changes_it_compiles_without_the_cache_and_says_so_once(compile_afresh, monkeypatch, change, make):
    signature = numba.float64(numba.float64)
    if change in ("no loading", "no pickler"):
        make.__wrapped__(scaled, signature)
    CHANGES_IN_NUMBA[change](monkeypatch)
    with pytest.warns(RuntimeWarning, match="does not work with Numba") as caught:
        functions = [make.__wrapped__(scaled, signature) for _ in range(2)]
    assert len(caught) == 1
    assert [getattr(function, "ctypes", function)(1.5) for function in functions] == [3.0, 3.0]


def test_it_works_if_the_private_parts_of_numba_cannot_be_imported():
    hidden = """
import builtins
real = builtins.__import__
def without_private_parts(name, globals=None, locals=None, names=(), level=0):
    is_ours = (globals or {}).get("__name__", "").startswith("zakfast")
    if is_ours and {"ccallback", "compiler", "serialize", "runtime"} & {*name.split("."), *(names or ())}:
        if name.startswith("numba"):
            raise ImportError(f"{name} has moved")
    return real(name, globals, locals, names, level)
builtins.__import__ = without_private_parts
"""
    done = call(sys.executable, "-c", hidden + PHI)
    assert done.stdout == "0.5\n"
    assert done.stderr.count("has moved") == 1


def test_a_fault_in_the_function_is_not_blamed_on_the_cache(compile_afresh):
    with pytest.raises(numba.TypingError):
        compiling.compiled.__wrapped__(lambda x: x.missing, numba.float64(numba.float64))
    compile_afresh()
    assert len(compile_afresh().stats.cache_hits) == 1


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
