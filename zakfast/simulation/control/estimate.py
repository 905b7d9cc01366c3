"""The error of a step, by step doubling: one step of τ against two of τ/2, from the same fields."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast.diagnostics.sums import NEAR_CUTOFF, waves
from zakfast.engine import Modes, Program
from zakfast.model.system import System, copy
from zakfast.schemes.kernels import difference, weigh
from zakfast.simulation.options import Options
from zakfast.simulation.stepping.planning import Extras
from zakfast.simulation.stepping.stepper import Stepper


def extras(system: System, options: Options) -> Extras:
    def copies(target: str, source: str) -> list[Any]:
        return [copy.on(unknown.field(target), unknown.field(source)) for unknown in system.unknowns]

    def recipe(modes: Modes) -> dict[str, NDArray[Any]]:
        """The norm of the energy space, H¹ × L² × H⁻¹."""
        k2, weight = modes.k2, modes.weight
        return {
            "norm_E": 1 + k2,
            "norm_u": weight * np.ones_like(k2),
            "norm_v": weight * options.model.epsilon**2 / np.where(k2 > 0, k2, 1),
            "outer_gradient": k2 * ~modes.below(NEAR_CUTOFF * options.cutoff),
        }

    compare = []
    for unknown in system.unknowns:
        kind = "E" if unknown.name == "E" else "wave"
        names = f"error_{kind}", f"size_{kind}", f"norm_{unknown.name}", unknown.field(), unknown.field("_rough")
        compare.append(difference.on(*names))
    for name in waves(system):
        compare += [weigh.on("gradient", "k2", name), weigh.on("tail", "outer_gradient", name)]
    programs = {
        "save": Program(copies("_old", "")),
        "again": Program(copies("_rough", "") + copies("", "_old")),
        "compare": Program(compare),
        "undo": Program(copies("", "_old")),
    }
    return Extras([unknown.field(role) for unknown in system.unknowns for role in ("_old", "_rough")], programs, recipe)


@dataclass(frozen=True)
class Trial:
    difference: float  # relative: the larger of E's and the sound wave's; infinite if not finite
    mass: float  # Σ|Ê|²
    k2: float  # the mean k² of E
    tail: float  # the share of ∫|∇E|² near the cut-off


def _ratio(a: float, b: float) -> float:
    return a / b if b else 0.0


def try_step(stepper: Stepper, t: float, tau: float) -> Trial:
    """Leave the result of the two half steps. The program "undo" takes it back."""
    balance = stepper.engine.running_totals.copy()
    stepper.use(tau)
    stepper.run("save")
    stepper.step(1, t)
    stepper.run("again")
    stepper.engine.running_totals[:] = balance
    stepper.use(tau / 2)
    if stepper.step(2, t) == 1:
        stepper.step(1, t + tau / 2)
    mass = stepper.mean_density
    stepper.run("compare")
    found = stepper.totals
    error_of_E = _ratio(found["error_E"], found["size_E"])
    # ρ drives the wave, so it sets the scale where u is small, as when a run starts from u = 0.
    error_of_wave = _ratio(found["error_wave"], found["size_wave"] + mass * mass)
    is_finite = all(map(math.isfinite, (error_of_E, error_of_wave, found["size_E"], found["size_wave"])))
    return Trial(
        difference=math.sqrt(max(error_of_E, error_of_wave)) if is_finite else math.inf,
        mass=mass,
        k2=_ratio(found["gradient"], mass),
        tail=_ratio(found["tail"], found["gradient"]),
    )
