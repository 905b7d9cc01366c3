"""A run that continues an earlier one drops none of its terms or settings without a word."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import zakfast as zf
from tests.support import gives, withholds

TIME = {"scheme": "etd4", "tau": 0.01, "end": 1}
DAMPED = {"grid": {"shape": 32}, "initial": {"E": "cos(x)"}, "model": {"damping_E": 0.5, "epsilon": 0.25}, "time": TIME}
LATER = TIME | {"end": 2}


@pytest.fixture(params=["listed in the snapshot", "only in the case"])
def folder(request, tmp_path):
    zf.run(DAMPED, tmp_path / "old")
    for path in (tmp_path / "old" / "snapshots").iterdir() if request.param == "only in the case" else ():
        with h5py.File(path, "r+") as file:
            del file.attrs["terms"], file["checksums"]
    return tmp_path / "old"


def test_every_entry_reports_the_terms_that_it_would_drop(folder, tmp_path):
    start = zf.load(folder)
    for go_on in (
        lambda: zf.solve(start, 2, 0.01, "etd4"),
        lambda: zf.solve(zf.resample(start, 48), 2, 0.01, "etd4"),
        lambda: zf.solve(start, 2, 0.01, "etd4", model=start.model),
        lambda: zf.states(start, [2], 0.01, "etd4"),
        lambda: zf.Simulation(start, 0.01, "etd4"),
        lambda: zf.run({"initial": start, "time": LATER}, tmp_path / "a"),
        lambda: zf.run({"initial": start, "model": start.model, "time": LATER}, tmp_path / "b"),
        lambda: zf.run({"initial": {"file": folder}, "time": LATER}, tmp_path / "c"),
    ):
        with gives("dropped-terms", "computed with .*damping_E"):
            go_on()


def test_a_stated_model_is_taken_without_a_warning(folder, tmp_path):
    start = zf.load(folder)
    with withholds("dropped-terms"):
        assert zf.mass(zf.solve(start, 2, 0.01, "etd4", model=zf.Model())) == pytest.approx(zf.mass(start))
    end = zf.solve(start, 2, 0.01, "etd4", model=zf.Model(**DAMPED["model"]))
    assert zf.mass(end) == pytest.approx(zf.mass(start) / np.e, rel=1e-6)
    plain = zf.run({"initial": {"file": folder}, "model": {"epsilon": 1}, "time": LATER}, tmp_path / "new")
    assert zf.mass(plain[-1]) == pytest.approx(zf.mass(start))


def test_a_swept_frequency_keeps_its_phase_or_is_reported():
    sim = zf.Simulation(zf.State(zf.Grid(8), E=1, t=100.0), 0.01, "etd4", model=zf.Model(clamp=1, pump_frequency=10))
    before = sim.state.E.mean()
    with withholds("phase-jump"):
        sim.model = replace(sim.model, pump_frequency=10.002, clamp=np.exp(0.002j * sim.t))
    assert sim.state.E.mean() == pytest.approx(before)
    with gives("phase-jump", "phase jumps by -0.2 rad"):
        sim.model = replace(sim.model, pump_frequency=10.004)


@pytest.mark.parametrize("name", ["tol", "scheme", "damping_E", "E", "Tau", "dt", "modell"])
def test_an_attribute_that_sets_nothing_is_reported(name):
    sim = zf.Simulation(zf.State(zf.Grid(8)), 0.01)
    with withholds("idle-attribute"):
        sim.label = "a note of the caller's"
    with gives("idle-attribute", f"sim.{name} does not change"):
        setattr(sim, name, 1)
    assert getattr(sim, name) == 1
