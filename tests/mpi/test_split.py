"""One run over real ranks."""

import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import zakfast as zf
from tests.support import (
    ZAKFAST,
    call,
    case_file,
    cli,
    distance,
    launch,
    mpiexec,
    same_bits,
    small_case,
    wait_for,
)

pytestmark = pytest.mark.xdist_group("ranks")


def ranks_of(process):
    return [child for child in psutil.Process(process.pid).children(recursive=True) if "zakfast" in child.cmdline()]


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_ranks_agree_with_one_process(tmp_path, ranks):
    script = Path(__file__).with_name("split_checks.py")
    assert call(*mpiexec(ranks), sys.executable, "-m", "mpi4py", script, tmp_path).stdout == "all agree\n"


def test_a_kill_and_resumes_on_other_numbers_of_ranks(tmp_path):
    case, out = (
        case_file(tmp_path, small_case((22, 19), time={"end": 1}, output={"checkpoint_every": 1e-3})),
        tmp_path / "out",
    )
    whole = zf.run(case, tmp_path / "whole")
    with launch("run", case, "--out", out, ranks=2) as process:
        wait_for((out / "snapshots/step_0000000010.nc").exists, process)
        ranks_of(process)[1].kill()
        process.communicate()
    cli("resume", out, "--walltime", "0:00.001", ranks=3, status=75)
    cli("resume", out, "--walltime", "0:00.001", status=75)
    assert cli("resume", out, ranks=2).stdout.count("finished") == 1
    split = zf.Run(out)
    assert split.diagnostics["t"].tolist() == whole.diagnostics["t"].tolist()
    assert max(distance(*pair) for pair in zip(split, whole, strict=True)) < 1e-12


def test_a_signal_to_one_rank_stops_all(tmp_path):
    case = case_file(tmp_path, small_case(time={"end": 1e5}, output={"every": 1e4}))
    with launch("run", case, "--out", tmp_path / "out", ranks=2) as process:
        wait_for((tmp_path / "out/diagnostics.csv").exists, process)
        ranks_of(process)[1].send_signal(signal.SIGUSR1)
        process.communicate(timeout=60)
    assert process.returncode == 75
    assert zf.Run(tmp_path / "out").status == "stopped"


@pytest.mark.parametrize(("shape", "words"), [((16,), "1D grid"), ((2, 16), "at most 2 ranks")])
def test_a_grid_that_cannot_be_split_is_reported_once(tmp_path, shape, words):
    done = cli("run", case_file(tmp_path, small_case(shape)), "--out", tmp_path / "out", ranks=3, status=2)
    assert done.stderr.count(words) == 1


def faulty(fault):
    return [
        sys.executable,
        "-c",
        f"from mpi4py import MPI\nrank = MPI.COMM_WORLD.rank\n{fault}\nfrom zakfast.cli import main\nmain()",
    ]


def test_a_write_error_stops_all_cleanly(tmp_path):
    command = faulty(f"import resource; resource.setrlimit({resource.RLIMIT_FSIZE}, (30000, 30000))")
    case = case_file(tmp_path, small_case((64, 64)))
    assert call(*mpiexec(2), *command, "run", case, "--out", tmp_path / "out", status=1).stderr.count("too large") == 1


def test_an_exception_on_one_rank_ends_the_job(tmp_path):
    command = faulty("from zakfast.runs.recorder import Recorder\nif rank: Recorder.write = lambda *_: 1 / 0")
    done = call(*mpiexec(2), *command, "run", case_file(tmp_path, small_case()), "--out", tmp_path / "out", status=1)
    assert "rank 1: ZeroDivisionError" in done.stderr


def test_a_launcher_of_another_mpi_is_noticed(tmp_path):
    env = {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}
    assert "do not match" in call(*ZAKFAST, "sweep", "smooth", "--out", tmp_path, env=env, status=2).stderr


def test_a_rank_that_is_killed_while_it_writes_loses_nothing(tmp_path):
    case, out = case_file(tmp_path, small_case()), tmp_path / "out"
    whole = zf.run(case, tmp_path / "whole")
    zf.run(case, out, walltime=1e-6)
    checkpoint = (out / "checkpoint.h5").read_bytes()
    script = """
import os, sys, zakfast
from mpi4py import MPI
from zakfast.storage.reserved import Filler
put = Filler.put
def fatal_put(self, name, *rest):
    if MPI.COMM_WORLD.rank == 1 and name == sys.argv[2]:
        os.kill(os.getpid(), 9)
    put(self, name, *rest)
Filler.put = fatal_put
zakfast.resume(sys.argv[1], comm=MPI.COMM_WORLD)
"""
    for array in ("ut", "u_hat"):  # of a snapshot, and of a checkpoint
        assert subprocess.run(
            map(str, [*mpiexec(2), sys.executable, "-c", script, out, array]), capture_output=True
        ).returncode
        assert list(out.rglob("*.partial")) and (out / "checkpoint.h5").read_bytes() == checkpoint
        assert all(same_bits(*pair) for pair in zip(zf.Run(out), whole, strict=False))
    assert all(same_bits(*pair) for pair in zip(zf.resume(out), whole, strict=True))


def test_ranks_with_different_data_or_commands_are_refused(tmp_path):
    for name, size in (("a", 0.1), ("b", 0.2)):
        (tmp_path / name).mkdir()
        np.savez(tmp_path / name / "start.npz", E=np.full((24, 20), size))
        case_file(tmp_path / name, small_case(initial={"file": "start.npz"}))
    first = [*ZAKFAST, "run", tmp_path / "a/my case.toml", "--out", tmp_path / "out"]
    for verb, name, words in (("run", "b", "initial.file"), ("sweep", "a", "the command")):
        second = [*ZAKFAST, verb, tmp_path / name / "my case.toml", "--out", tmp_path / "out"]
        assert f"disagree on {words}" in call(*mpiexec(1), *first, ":", "-n", 1, *second, status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_launch_by_port_is_recognised_and_names_its_library(tmp_path):
    launcher = mpiexec(2)
    done = call(
        launcher[0],
        "-pmi-port",
        *launcher[1:],
        *ZAKFAST,
        "run",
        case_file(tmp_path, small_case()),
        "--out",
        tmp_path / "out",
    )
    assert done.stderr.startswith("2 ranks of MPICH") and done.stdout.count("finished") == 1


def test_a_launcher_s_variables_do_not_stop_what_needs_no_mpi(tmp_path):
    shell = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    assert "Usage" in cli("--help", env=shell).stdout and "demo" in cli("example", env=shell).stdout
    refusal = cli("run", "smooth", "--out", tmp_path, env=shell, status=2).stderr
    assert "srun --mpi=pmi2" in refusal and "ZAKFAST_MPI=0" in refusal
    done = cli("run", "smooth", "--out", tmp_path, "--set", "solver.threads=9999", env=shell | {"ZAKFAST_MPI": "0"})
    assert "finished" in done.stdout and "solver.threads = 9999 outnumbers" in done.stderr
