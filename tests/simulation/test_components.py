"""The loop over time serves a component that it has never heard of."""

import pytest

import zakfast as zf
from zakfast.component import Component
from zakfast.simulation.options import Options
from zakfast.simulation.starting import prepared, started

START = zf.initial.smooth(zf.Grid(32))


class StepCounter(Component):
    """It counts the steps, and notes the time and the count at each of its `stops`."""

    def __init__(self, stops=()):
        self.stops, self.steps, self.notes = list(stops), 0, []

    def after_steps(self, count):
        self.steps += count

    def next_stop(self, clock, end):
        return min([end, *self.stops])

    def at_stop(self, clock):
        if self.stops and self.stops[0] <= clock.t + 1e-12:
            self.stops.pop(0)
            self.notes.append((clock.t, self.steps))

    def save(self):
        return {"counted": self.steps}

    def restore(self, saved):
        self.steps = saved["counted"]

    def complete_row(self, row):
        row["counted"] = self.steps


def run_with(component, scheme, **step):
    monitor = started(*prepared(START, Options.checked(scheme=scheme, **step)))
    monitor.integrator.stepper.components.append(component)
    return monitor


def test_fixed_steps_pause_where_they_reach_a_stop_or_straddle_it():
    counter = StepCounter([0.07, 0.125])
    monitor = run_with(counter, "trig2", tau=0.01)
    assert list(monitor.bursts(0.2))[-1] == pytest.approx(0.2)
    assert counter.notes == [(pytest.approx(0.07), 7), (pytest.approx(0.13), 13)]
    assert monitor.observe().row["counted"] == 20


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
def test_automatic_steps_land_on_each_stop_and_take_back_what_they_reject(scheme):
    counter = StepCounter([0.07, 0.125])
    monitor = run_with(counter, scheme, tol=1e-9, tau=0.07)
    list(monitor.bursts(0.2))
    assert [t for t, _ in counter.notes] == [0.07, 0.125]
    assert counter.steps == monitor.integrator.steps * (2 if scheme == "etd4" else 1)  # etd4 makes two halves


def test_a_state_between_two_steps_leaves_a_component_as_it_was():
    counter = StepCounter()
    monitor = run_with(counter, "trig2", tau=0.01)
    list(monitor.bursts(0.035))
    assert monitor.integrator.state_at(0.035).t == 0.035
    assert counter.steps == 3
