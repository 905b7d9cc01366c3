"""What looking at a run, recording it and steering it cost."""

import statistics
from dataclasses import replace

import pytest

import zakfast as zf
from bench.timing import TAU, label, race, seconds, start_on

STEPS = 10_000


@pytest.mark.parametrize("scheme", ["trig2", "etd4"])
@pytest.mark.parametrize("shape", [(1024,), (256, 256)], ids=label)
def test_rows_and_settings(benchmark, report, one_core, shape, scheme):
    start = start_on(shape)
    model = zf.Model(damping_E=lambda k: 0.1 * k, pump=0.1) if scheme == "etd4" else zf.Model()
    bare, steered = (zf.Simulation(start, TAU, scheme, model=each, threads=1) for each in (None, model))
    count = max(10, 200_000 // start.grid.size)

    def repeated(work):
        work(0)
        return lambda: [work(n) for n in range(count)], count

    turns = {
        "step": (lambda: bare.step(count), count),
        "a row": repeated(lambda _: bare.diagnostics()),
        "setting the state": repeated(lambda _: setattr(steered, "state", start)),
        "the model": repeated(lambda n: setattr(steered, "model", replace(model, pump_frequency=n))),
        "τ": repeated(lambda n: setattr(steered, "tau", TAU * (1 + n % 2))),
    }
    ns = race(benchmark, turns)
    step = ns.pop("step")
    report(f"{scheme} {label(shape)}, in steps: " + ", ".join(f"{name} {own / step:.2f}" for name, own in ns.items()))


@pytest.mark.parametrize("scheme", ["trig2", "etd4"])
def test_snapshots_and_records(report, one_core, tmp_path, scheme):
    start = start_on((1024,))
    case = {"initial": start, "time": {"scheme": scheme, "tau": TAU, "end": STEPS * TAU}}
    record = {"every": 2 * TAU, "k_max": 5, "points": [[1.0], [2.0]]}
    rivals = {
        "solve": lambda: zf.solve(start, STEPS * TAU, TAU, scheme),
        "run": lambda: zf.run(case, tmp_path / "a", overwrite=True),
        "snapshots": lambda: zf.run(case | {"output": {"every": 10 * TAU}}, tmp_path / "b", overwrite=True),
        "records": lambda: zf.run(case | {"record": record}, tmp_path / "c", overwrite=True),
    }
    rounds = [{name: seconds(work) for name, work in rivals.items()} for _ in range(6)][1:]
    ratio = lambda a, b: statistics.median(times[a] / times[b] for times in rounds)  # noqa: E731
    report(
        f"{scheme} 1024, {STEPS} steps: 1000 snapshots {ratio('snapshots', 'solve'):.1f}× the bare solve; "
        f"recording every second step {ratio('records', 'run'):.2f}× none"
    )
