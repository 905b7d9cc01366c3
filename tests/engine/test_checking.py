"""A faulty program is refused when it is planned, with the kernel and the argument at fault."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from zakfast.engine import (
    Field,
    Kernel,
    Program,
    Scalar,
    Table,
    Total,
    Workload,
    abs2,
    kernel,
    mean_only,
    to_modes,
    to_points,
)
from zakfast.engine.engine import Engine
from zakfast.engine.memory.arrays import reader_of
from zakfast.engine.memory.layout import Layout
from zakfast.engine.programs.checking import ProgramError, check_fields
from zakfast.engine.programs.plan import Plan
from zakfast.equations.kernels import copy
from zakfast.schemes import SCHEMES
from zakfast.simulation.control import estimate
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.planning import Extras, RunPlan

GRID = zf.Grid((8, 8))


@kernel
def scale(out: Field, F: Field, factor: Scalar) -> None:
    for j in range(out.size):
        out[j] = factor * F[j]


@kernel
def add(out: Field, F: Field) -> None:
    for j in range(out.size):
        out[j] = out[j] + F[j]


@kernel
def weigh(E_hat: Field, k2: Table, mass: Total) -> None:
    for j in range(E_hat.size):
        mass += k2[j] * abs2(E_hat[j])


def plan(on_points=(), on_modes=(), watched="mass", **programs):
    """Of a sound cycle, with further kernels and programs. The table `wave` exists only for real fields."""
    cycle = [to_points("E"), scale.on(out="N", F="E"), *on_points, to_modes("N"), add.on("E_hat", "N_hat"), weigh]
    workload = Workload(
        Program([*cycle, *on_modes]),
        watched,
        kept=["E_hat", "u_hat"],
        programs=programs,
        step_recipe=lambda modes: {"k2": modes.k2},
        static_recipe=lambda modes: {"wave": modes.k2} if modes.is_real else {},
    )
    return Plan(Layout(GRID.shape, GRID.length, 64, GRID.ranks), workload)


FAULTS = [
    ({"on_points": [add.on("N", "Ee")]}, "'cycle', argument 2 of the kernel add(N, Ee), 'Ee', is read, but nothing"),
    ({"on_points": [add.on("M", "E")]}, "argument 1 of the kernel add(M, E), 'M', is read, but nothing"),
    ({"on_points": [add.on("N", "M"), scale.on(out="M", F="E")]}, "add(N, M), 'M', is read"),
    ({"on_points": [scale.on(out="M", F="M")]}, "argument 2 of the kernel scale(M, M, factor), 'M', is read"),
    ({"on_points": [scale.on(out="Nn", F="E")]}, "'Nn', is written, but no program reads or keeps it. Did you mean"),
    ({"on_points": [add.on("N", "E_hat")]}, "add(N, E_hat), 'E_hat', lies on the modes, but the kernel runs on the po"),
    ({"on_modes": [add.on("E", "N_hat")]}, "add(E, N_hat), 'E', lies on the points, but the kernel runs on the modes"),
    ({"on_modes": [add.on("E_hat", "u_hat")]}, "add(E_hat, u_hat), 'u_hat', is not of the same kind"),
    ({"on_points": [weigh.on(E_hat="E")]}, "weigh(E, k2, mass), 'k2', is a Table, but the kernel runs on the points"),
    ({"on_points": [add.on("N", "E").at_mean()]}, "add(N, E) runs on the points"),
    ({"on_modes": [weigh.on(k2="kk2")]}, "'kk2', is not a known Table for complex fields. Did you mean 'k2'?"),
    ({"on_modes": [weigh.on(k2="wave")]}, "'wave', is not a known Table for complex fields"),
    ({"on_modes": [add.on("E_hat", mean_only("F") + "_hat")]}, "is read, but nothing has written it"),
    ({"watched": "mas"}, "no kernel adds to the watched Total 'mas'"),
    ({"other": Program([add.on("E_hat", "N_hat")])}, "'other', argument 2 of the kernel add(E_hat, N_hat), 'N_hat'"),
    ({"other": Program([to_points("F")])}, "the transform's field 'F_hat' is read"),
    ({"other": Program([to_points("E"), to_points("u")])}, "a transform reads 'u_hat' while the work is on the points"),
    ({"other": Program([to_points("E")], outputs=("u",))}, "the output 'u' is never written"),
    ({"other": Program([])}, "no work"),
    ({"other": Program([weigh.on(mass="mas")], totals=["mass"])}, "'mas', is not a known Total. Did you mean 'mass'?"),
]  # fmt: skip


@pytest.mark.parametrize(("changes", "words"), FAULTS)
def test_a_fault_is_named(changes, words):
    with pytest.raises(ProgramError, match=re.escape(words)):
        plan(**changes)


def test_inputs_outputs_and_static_tables_are_no_faults():
    other = Program([scale.on(out="G", F="F"), to_modes("u"), weigh.on("u_hat", "wave", "sum")], ("F", "u"), ("G",))
    assert plan(other=other).users_of_static_tables == {"other"}


def test_an_unknown_scalar_is_named():
    with pytest.raises(ProgramError, match=r"scale\(N, E, factor\), 'factor', is not a known Scalar.*'factors'"):
        Engine(plan(), {"factors": 1.0}, threads=1)


@pytest.mark.parametrize(
    ("names", "renamed", "words"),
    [
        ((), {"outt": "N"}, "add(out, F) has no argument 'outt'. Did you mean 'out'?"),
        (("N",), {}, "add(out, F) takes 2 arguments, not 1"),
        (("N", "E", "u"), {}, "takes 2 arguments, not 3"),
        (("N", "E"), {"F": "u"}, "not both"),
    ],
)
def test_on_refuses_wrong_arguments(names, renamed, words):
    with pytest.raises(TypeError, match=re.escape(words)):
        add.on(*names, **renamed)


def test_a_parameter_needs_a_role():
    def bare(out: Field, F) -> None: ...

    with pytest.raises(TypeError, match="kernel bare: annotate 'F'"):
        kernel(bare)


@pytest.mark.parametrize(("name", "last_mode"), [("F_mean_hat", 3), (mean_only("F") + "_hat", 1)])
def test_only_a_marked_field_holds_the_mean_alone(name, last_mode):
    triple = Program(
        [to_modes("E"), scale.on(out=name, F="E_hat"), add.on("E_hat", name), to_points("E")], ("E",), ("E",)
    )
    engine, (x, y) = Engine(plan(triple=triple), {"factor": 2.0}, threads=1), GRID.x
    wave = np.exp(3j * (x + y))
    engine.input("triple", "E").set_points(reader_of(1 + wave, 0))
    engine.run("triple")
    found = np.concatenate([values for _, values in engine.output("triple", "E").points()])
    assert np.allclose(found, 3 + last_mode * wave)


@given(st.sampled_from(list(SCHEMES)), st.data())
def test_any_misspelt_field_in_a_step_is_found(scheme, data):
    workload = RunPlan(GRID, Options.checked(0.01, scheme), lambda _: Extras()).workload
    work = list(workload.cycle.work)
    n = data.draw(st.sampled_from([n for n, item in enumerate(work) if isinstance(item, Kernel)]))
    name = data.draw(st.sampled_from(work[n].fields))
    work[n] = work[n].on(**{name: name[0] + "typo" + name[1:]})
    with pytest.raises(ProgramError, match="typo"):
        check_fields({"cycle": Program(work)} | workload.programs, workload.kept)


@pytest.mark.parametrize("steps", [{"tau": 0.01}, {"tol": 1e-4}], ids=["fixed", "automatic"])
@pytest.mark.parametrize("program", ["cycle", "measure", "survey"])
@given(st.data())
def test_any_misspelt_total_to_which_terms_add_is_found(program, steps, data):
    """It would start a new sum, and its share would be missing from the mass balance or the choice of the step."""
    model = zf.Model(pump=0.1, damping_E=0.1, forcing_E="u*E")
    options = Options.checked(steps.get("tau"), "etd4", tol=steps.get("tol"), model=model).for_run(GRID, 0)
    run_plan = RunPlan(GRID, options, estimate.extras if "tol" in steps else lambda _: Extras())
    workload = run_plan.workload
    sound = ({"cycle": workload.cycle} | workload.programs)[program]
    work = list(sound.work)
    n = data.draw(st.sampled_from([n for n, item in enumerate(work) if isinstance(item, Kernel) and item.named(Total)]))
    name = data.draw(st.sampled_from(work[n].named(Total)))
    work[n] = work[n].on(**{name: f"{name}_typo"})
    faulty = replace(sound, work=work)
    changes = {"cycle": faulty} if program == "cycle" else {"programs": workload.programs | {program: faulty}}
    with pytest.raises(ProgramError, match="_typo', is not a known Total"):
        Plan(run_plan.backend_plan._layout, replace(workload, **changes))


@kernel
def take_logarithm(out: Field, F: Field) -> None:
    for j in range(out.size):
        out[j] = np.log(F[j])


def test_a_kernel_that_cannot_be_compiled_is_named():
    logarithm = Program([take_logarithm.on(out="N", F="E")], ("E",), ("N",))
    engine = Engine(plan(logarithm=logarithm), {"factor": 2.0}, threads=1)
    with pytest.raises(TypeError, match=r"kernel take_logarithm cannot be compiled.*kernel_of"):
        engine.run("logarithm")


def test_a_field_of_the_first_pass_that_a_later_one_reads_is_refused():
    """The first pass runs a round early, so the later one would read whatever the array then holds."""
    run_plan = RunPlan(GRID, Options.checked(0.01, "etd4").for_run(GRID, 0), lambda _: Extras())
    workload = run_plan.workload
    work = [copy.on("Old_hat", "E_hat"), *workload.cycle.work, copy.on("E_hat", "Old_hat")]
    faulty = replace(workload, cycle=replace(workload.cycle, work=work))
    with pytest.raises(ProgramError, match="'Old_hat', comes from the first pass"):
        Plan(run_plan.backend_plan._layout, faulty)
    assert "Old_hat" in Plan(run_plan.backend_plan._layout, replace(faulty, kept=[*workload.kept, "Old_hat"])).kept
