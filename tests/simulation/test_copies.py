"""Simulations and States under copies, forks, threads and other processes."""

import copy
import multiprocessing
import pickle
import threading

import numpy as np
import pytest

import zakfast as zf
from tests.support import ORDERS, noise, same_bits

COPIES = {"copy": copy.copy, "deepcopy": copy.deepcopy, "pickle": lambda thing: pickle.loads(pickle.dumps(thing))}


def assert_branches_agree(sim, make_copy):
    sim.step(3)
    twin = make_copy(sim)
    before = sim.state
    twin.step(5)
    assert same_bits(sim.state, before)
    sim.step(5)
    assert same_bits(twin.state, sim.state)
    assert twin.diagnostics() == sim.diagnostics()


@pytest.mark.parametrize("shape", [(40,), (12, 9), (6, 1, 5)], ids=str)
@pytest.mark.parametrize("scheme", ORDERS)
def test_a_copy_is_independent_and_exact(scheme, shape):
    assert_branches_agree(zf.Simulation(noise(shape), 1e-3, scheme), copy.deepcopy)


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_keeps_the_step_controller_and_the_balances(how):
    start = noise((12, 9))
    model = zf.Model(damping_E=np.sqrt, pump=start.E, pump_frequency=2.0)
    assert_branches_agree(zf.Simulation(start, scheme="etd4", tol=1e-6, model=model), COPIES[how])


def test_a_simulation_with_threads_goes_on_in_a_forked_child():
    sim = zf.Simulation(noise((256, 256), length=200.0), 1e-3, threads=2)
    sim.step(2)
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    child = context.Process(target=lambda: (sim.step(2), there.send(sim.state)), daemon=True)
    child.start()
    sim.step(2)
    assert here.poll(60)
    assert same_bits(here.recv(), sim.state)
    child.join()


def test_a_state_travels_without_the_lambda_of_its_model():
    model = zf.Model(0.5, 0.3, damping_E=lambda k: 0.1 * k)
    end = zf.solve(zf.initial.smooth(zf.Grid(32)), 0.02, 0.01, "etd4", model=model)
    arrived = COPIES["pickle"](end)
    assert same_bits(arrived, end)
    assert zf.energy(arrived) == zf.energy(end, model)
    with pytest.raises(ValueError, match="damping_E stayed in the process"):
        zf.solve(arrived, 1, 0.01, "etd4", model=arrived.model)
    assert copy.deepcopy(end).model.damping_E is model.damping_E


def test_a_second_thread_is_refused():
    inside, leave = threading.Event(), threading.Event()

    def slow_advance(*limits):
        inside.set()
        leave.wait(60)
        return advance(*limits)

    sim = zf.Simulation(noise((8,)), 1e-3)
    advance, sim._integrator.advance = sim._integrator.advance, slow_advance
    (first := threading.Thread(target=sim.step)).start()
    inside.wait(60)
    with pytest.raises(RuntimeError, match="another thread"):
        sim.diagnostics()
    leave.set()
    first.join()
    assert sim.steps == 1
