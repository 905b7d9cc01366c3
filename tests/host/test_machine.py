import pytest

import zakfast as zf
from zakfast.backends import native
from zakfast.host import machine
from zakfast.host.ranks import Ranks
from zakfast.runs.stopping import Stop
from zakfast.studies.workers import Workers


@pytest.fixture
def limit(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "membership").write_text("0::/job/step\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    return lambda name, text: (tmp_path / "job" / name).write_text(text)


def test_a_batch_job_s_share_of_the_cores_counts(limit):
    limit("cpu.max", "max 100000")
    assert machine.cores() == len(machine.affinity())
    limit("cpu.max", "50000 100000")
    assert machine.cores() == 1


def test_a_batch_job_s_memory_limit_counts(limit):
    start = zf.State(zf.Grid((128, 128, 64)))
    limit("memory.max", str(2**26))
    with pytest.raises(ValueError, match=r"trig2 on 128×128×64 points needs 1\d\d\.\d MiB"):
        zf.solve(start, 1.0, 0.5)


@pytest.mark.parametrize(
    ("value", "expected"), [("3", 3), (" 4,2", 4), ("99", 8), ("", 8), ("0", 8), ("-2", 8), ("many", 8), ("1.5", 8)]
)
def test_omp_num_threads_limits_the_default_only(monkeypatch, value, expected):
    counts, engine = [], native.Engine

    def counting(plan, scalars, threads):
        counts.append(threads)
        return engine(plan, scalars, threads)

    monkeypatch.setattr(native, "Engine", counting)
    monkeypatch.setattr(machine, "cores", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    for threads in (None, 5):
        zf.Simulation(zf.State(zf.Grid(32)), 0.1, threads=threads)
    assert counts == [expected, 5]


@pytest.mark.parametrize(("tasks", "threads", "each"), [(1, None, 4), (2, None, 2), (9, None, 1), (2, 6, 6)])
def test_a_sweep_s_workers_share_omp_num_threads(tmp_path, monkeypatch, tasks, threads, each):
    monkeypatch.setattr(machine, "cores", lambda: 16)
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    given = Workers(Ranks(), tmp_path, Stop()).share(lambda task, threads, stop: threads, [1] * tasks, threads)
    assert given == dict.fromkeys(range(tasks), each)
