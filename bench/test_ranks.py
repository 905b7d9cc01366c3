"""MPI: one run split over ranks, sweeps, and models of both on a cluster."""

import heapq
import itertools
import statistics
import subprocess
import sys
from types import SimpleNamespace

import tomli_w

import zakfast as zf
from bench.timing import launcher, ours, probe, seconds
from zakfast.cases import casefile
from zakfast.host.ranks import Ranks
from zakfast.simulation.options import Options
from zakfast.simulation.starting import memory_for
from zakfast.space.state import BYTES_A_POINT
from zakfast.studies.planning.design import Design
from zakfast.studies.planning.jobs import costliest_first

BANDWIDTH, LATENCY, RANKS_A_NODE = 12.5e9, 2e-6, 32  # a node's bytes per second, and seconds per message
SWEEP = {
    "grid": {"shape": [8, 8], "length": 30.0},
    "initial": {"kind": "periodic_soliton", "A": 0.3},
    "time": {"end": 2.4},
    "solver": {"threads": 1},
    "sweep": {
        "scheme": ["trig1", "trig2", "etd4"],
        "tau": [0.016, 0.008, 0.004],
        "grid.shape": [[128, 128], [256, 192], [48, 48, 48], [64, 64, 64]],
    },
}


def test_memory_with_output(report, tmp_path):
    one, two, four = (probe("run_memory", 256, str(tmp_path), ranks=ranks) for ranks in (1, 2, 4))
    report(
        f"peak of a run at 256³: {one / 2**20:.0f} MiB; on two ranks {two / one:.2f} of that, on four {four / one:.2f}"
    )


def modelled_step(n, count, split, sent):
    """For n³ points on `count` ranks, from the seconds of two ranks at 256³ and the bytes per point that they send."""
    compute = 2 * split / 256**3 * (n.bit_length() - 1) / 8 * n**3 / count
    network = sent * n**3 / count * (1 - RANKS_A_NODE / count) * RANKS_A_NODE / BANDWIDTH
    waiting = 12 * n / count * (count - 1) * LATENCY
    first_of_many = SimpleNamespace(
        Alltoall=None,
        Allgather=lambda mine, everyone: everyone.fill(0),
        Get_rank=lambda: 0,
        Get_size=lambda: count,
    )
    memory = memory_for(zf.Grid((n,) * 3, comm=first_of_many), Options.checked(1.0)) + BYTES_A_POINT * n**3 / count
    return (
        f"model, {n}³ on {count} ranks: compute {compute:.2f} s + network {network + waiting:.2f} s per step, "
        f"{memory / 2**30:.2f} GiB per rank"
    )


def test_one_run_on_two_ranks(report):
    rounds = [
        [
            probe("stepping", 256, "double", threads, 5, ranks=ranks)["step"]
            for ranks, threads in ((1, 1), (1, 2), (2, 1))
        ]
        for _ in range(7)
    ]
    one, threaded, split = map(statistics.median, zip(*rounds, strict=True))
    report(
        f"256³, s per step: one core {one:.2f}, two threads {threaded:.2f}, two ranks {split:.2f} "
        f"({one / split:.2f}× one, {threaded / split:.2f}× two threads)"
    )
    sent, dealiased = (probe("bytes_sent", 256, dealias, ranks=2) for dealias in (False, True))
    report(f"a trig2 step sends {sent:.0f} bytes per point, and {dealiased:.0f} with dealiasing")
    for n, count in itertools.product((1024, 2048), (64, 256, 1024)):
        report(modelled_step(n, count, split, sent))


def test_a_sweep_on_two_ranks(report, tmp_path):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(SWEEP))
    command = [
        sys.executable,
        "-m",
        "zakfast",
        "sweep",
        tmp_path / "case.toml",
        "--out",
        tmp_path / "out",
        "--overwrite",
    ]

    def run(*start, more=()):
        return seconds(lambda: subprocess.run([*start, *command, *more], check=True, capture_output=True))

    run(more=["--set", "time.end=0.016"])
    one, two = run("taskset", "-c", "0"), run(*launcher(2))
    report(f"a sweep of 36 runs on one and two ranks: {one:.1f} and {two:.1f} s ({one / two:.2f}×)")


def test_the_scheduler_simulated(report, one_core):
    """Runs start in the order of their estimated cost, and take as long as their measured steps say."""
    shapes = [[128, 128], [256, 256], [512, 512], [32] * 3, [48] * 3, [64] * 3]
    step = {}
    for scheme in SWEEP["sweep"]["scheme"]:
        for shape in shapes:
            work, size = ours(tuple(shape), scheme)
            step[scheme, *shape] = statistics.median(seconds(work) for _ in range(3)) / size * zf.Grid(shape).size
    for amplitudes in (1, 8, 128):
        sweep = {"grid.shape": shapes, "tau": 0.002, "halvings": 3, "A": [0.3 + n / 1000 for n in range(amplitudes)]}
        jobs = costliest_first(Design(casefile.read(SWEEP | {"sweep": SWEEP["sweep"] | sweep})).jobs(Ranks()))
        problems = [job.problem() for job in jobs]
        times = [
            each.end / each.planning_options.tau * step[each.planning_options.scheme.name, *each.grid.shape]
            for each in problems
        ]
        for count in (64, 1024):
            free_at = [0.0] * count
            for time in times:
                heapq.heapreplace(free_at, free_at[0] + time)
            efficiency, best = sum(times) / count / max(free_at), min(1, sum(times) / count / max(times))
            report(f"simulated, {len(jobs)} runs on {count} ranks: efficiency {efficiency:.0%} (at best {best:.0%})")
