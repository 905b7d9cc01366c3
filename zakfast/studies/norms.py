"""The distance of a State from the truth in the norms of a sweep, and the size of its rounding errors."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.diagnostics import sobolev_norm
from zakfast.model import Model
from zakfast.model.measuring.accuracy import traits_of
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.resampling import resample
from zakfast.space.state import State, components_of

MOST_DERIVATIVES = 20
BIAS = 0.2  # machine epsilons by which a transform and its inverse move a field the same way in every step

Measured = dict[str, list[float]]  # an error and the size of its rounding errors, by FIELD and by FIELD_NORM


def norms_named(names: Any) -> list[str]:
    """The value of sweep.norms, as the names that the columns get."""
    found = []
    for name in names if isinstance(names, list | tuple) else [names]:
        plain = str(name).strip().lower().replace("^", "").replace("−", "-")
        if plain in ("l2", "max", "linf"):
            found.append("L2" if plain == "l2" else "max")
        elif re.fullmatch(r"h-?[0-9]*\.?[0-9]{1,4}", plain) and abs(float(plain[1:])) <= MOST_DERIVATIVES:
            found.append(f"H{float(plain[1:]):zg}")
        else:
            raise ValueError(
                f'unknown norm {name!r} in sweep.norms: give a list of "L2", "max", and "H" with a number from '
                f'-{MOST_DERIVATIVES} to {MOST_DERIVATIVES}, as in ["L2", "H1", "H-0.5", "max"]'
            )
    return list(dict.fromkeys(found))


def _sobolev_index(norm: str) -> float | None:
    """The s of a `norm` that is H^s. The maximum norm has None."""
    return None if norm == "max" else 0.0 if norm == "L2" else float(norm[1:])


def _norm(grid: Grid, f: Array, s: float | None) -> float:
    """The norm of `f` in H^s. Without `s`, its largest magnitude on the grid, which for a vector is a length."""
    if s is not None:
        return sobolev_norm(grid, f, s)
    return float(np.max(np.hypot.reduce([np.abs(component) for component in components_of(f, grid)], axis=0)))


@dataclass
class Rounding:
    """What the rounding errors of a run depend on."""

    model: Model
    steps: int
    is_splitting: bool  # each step sends a whole field through transforms, and not just its change

    def estimate(self, truth: State, field: str, s: float | None) -> float:
        """The rounding error of a `field` in H^s, in machine epsilons.

        It is a random walk of the field, and white noise from the transforms.
        """
        grid, traits = truth.grid, traits_of(list(truth.fields))[field]
        noise = _rounded_size(truth, field)
        white, flat = noise * _white(grid, s), noise * (1.0 if s is None else math.sqrt(grid.volume))
        size, walk = max(_norm(grid, truth.fields[field], s), min(flat, white)), math.sqrt(self.steps)
        if traits.derivative_of and traits.squared_frequency:
            of_waves = _white(grid, s, traits.squared_frequency(self.model, grid))
            white = max(white, _rounded_size(truth, traits.derivative_of) * of_waves)
        if self.is_splitting:
            return (walk + BIAS * self.steps) * size + walk * white
        return walk * size + white


def _white(grid: Grid, s: float | None, power: Array | float = 1.0) -> float:
    """The norm of noise that has this `power` in each mode, and the size 1 if that is 1."""
    if s is None:
        return math.sqrt(np.mean(power))
    k2 = sum(k**2 for k in grid.k)
    return math.sqrt(grid.volume * np.mean(power * np.where(k2 > 0, k2, 1.0) ** s))


def _mean_square(state: State, field: str) -> float:
    return float(np.sum(np.abs(state.fields[field]) ** 2)) / state.grid.size


def _rounded_size(state: State, field: str) -> float:
    """The size of the numbers that are rounded in a step of `field`: its own values, or what drives it."""
    driver = traits_of(list(state.fields))[field].driven_by
    return max(math.sqrt(_mean_square(state, field)), _mean_square(state, driver) if driver else 0.0)


def distances(state: State, truth: State, s: float, norms: list[str], rounding: Rounding) -> Measured:
    """The errors of each field of `state`, on the grid of `truth`.

    A field is measured in its own Sobolev norm, which `s` shifts, and in the `norms`. `rounding` is that of `state`.
    """
    epsilon = max(float(np.finfo(f.dtype).eps) for f in state.fields.values())
    state = state if state.grid == truth.grid else resample(state, truth.grid.shape)
    found = {}
    for field, traits in traits_of(list(truth.fields)).items():
        indices = {field: s + traits.extra_derivatives} | {f"{field}_{norm}": _sobolev_index(norm) for norm in norms}
        for name, index in indices.items():
            error = _norm(truth.grid, state.fields[field] - truth.fields[field], index)
            found[name] = [error, epsilon * float(rounding.estimate(truth, field, index))]
    return found
