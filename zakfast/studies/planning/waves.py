"""The fastest free waves in a start, which the step of a reference must resolve.

A step that spans whole periods of a wave does not feel it. Two such steps then agree on a wrong answer.
"""

from typing import Any, NamedTuple

import numpy as np

from zakfast.cases.problem import Problem
from zakfast.model.waves import Waves, wavenumbers
from zakfast.space import fourier
from zakfast.space.arrays import Array
from zakfast.space.state import components_of

# Shares of a field's power. That of Langmuir waves is larger, since rough data have some in every mode.
NEGLIGIBLE, NEGLIGIBLE_LANGMUIR = 1e-12, 1e-6
ROUNDING = 1e-24  # a share of the power of a field with its mean


class FastestWaves(NamedTuple):
    """Angular frequencies. A reference must resolve `frequency`, and resolves `faintest` too if that is cheap."""

    frequency: float  # of the fastest wave that holds energy, or of the drive
    name: str  # of that wave
    faintest: float  # of the fastest wave that counts in the norm of the errors, which magnifies short waves


def _highest(frequency: Array, power: Array, of_field: Array, share: float = NEGLIGIBLE) -> float:
    """The `frequency` above which `power` is less than a `share` of the power `of_field`, without its mean."""
    negligible = share * of_field.ravel()[1:].sum() + ROUNDING * of_field.sum()
    falling = np.argsort(frequency, axis=None)[::-1]
    count = np.searchsorted(np.cumsum(power.ravel()[falling]), negligible, side="right")
    return float(frequency.ravel()[falling[count]]) if count < frequency.size else 0.0


def fastest_waves(problem: Problem, s: float) -> FastestWaves:
    """At the start of `problem`, for errors of E in H^(s+2)."""
    grid, model, start = problem.grid, problem.planning_options.model, problem.start()
    waves, every_k = Waves(model, grid), wavenumbers(grid.k)
    k2, A = every_k.k2, abs(waves.A(every_k))
    inverse_k2, E = 1 / np.where(k2 > 0, k2, np.inf), components_of(start.E, grid)

    def modes(f: Any) -> Array:
        return fourier.modes(grid, np.asarray(f, complex))

    with np.errstate(all="ignore"):
        E_hat = [modes(component) for component in E]
        of_E: Any = sum(abs(each) ** 2 for each in E_hat)
        found = {"Langmuir waves": _highest(A, of_E, of_E, NEGLIGIBLE_LANGMUIR)}
        if model.alpha:
            k_dot_E: Any = sum(k * each for k, each in zip(grid.k, E_hat, strict=False))
            found["light"] = _highest(waves.frequency("T", every_k), of_E - abs(k_dot_E) ** 2 * inverse_k2, of_E)
        del E_hat
        in_norm = np.where(of_E > ROUNDING * of_E.sum(), of_E, 0) * (1 + k2) ** (s + 2)
        faintest = _highest(A, in_norm, in_norm, NEGLIGIBLE_LANGMUIR)

        # The part u = −pρ/ω² follows E. The rest is free sound, and the motion of E sheds about ε² times as much.
        omega = waves.frequency("u", every_k)
        inverse_omega2 = 1 / np.where(omega > 0, omega**2, np.inf)
        slaved = -waves.pressure(every_k) * inverse_omega2 * modes(sum(abs(component) ** 2 for component in E))
        free = abs(modes(start.u) - slaved) ** 2 + inverse_omega2 * abs(modes(start.ut)) ** 2
        free += min(model.epsilon, 1) ** 4 * abs(slaved) ** 2
        of_sound = free + abs(slaved) ** 2
        of_sound.flat[0] += of_E.sum() ** 2  # the mean of ρ, whose rounding errors reach sound
        found["sound"] = _highest(omega, free, of_sound)
    found["a drive"] = abs(problem.planning_options.system_on(grid).drive_frequency)
    name = max(found, key=found.__getitem__)
    return FastestWaves(float(found[name]), name, max(float(found[name]), faintest))
