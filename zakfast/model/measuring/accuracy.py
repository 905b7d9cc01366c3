"""What a convergence study must know of the Zakharov system: the norm of each field, and the fastest waves.

Any other field gets the defaults of `FieldTraits`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from zakfast.model.model import Model
from zakfast.model.waves import Waves, wavenumbers
from zakfast.space import fourier
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.state import State, components_of

# Shares of a field's power. That of Langmuir waves is larger, since rough data have some in every mode.
NEGLIGIBLE, NEGLIGIBLE_LANGMUIR = 1e-12, 1e-6
ROUNDING = 1e-24  # a share of the power of a field with its mean


@dataclass(frozen=True)
class FieldTraits:
    """How the error of one field is measured, and what adds to its rounding errors.

    Parameters
    ----------
    extra_derivatives
        The field's error is measured in the Sobolev space H^(s + extra_derivatives).
    driven_by
        A field f whose |f|² drives this one, and brings rounding errors even if this one stays zero.
    derivative_of
        A field of which this one is the time derivative. Its rounding errors are waves, and so count here
        multiplied by their frequency.
    squared_frequency
        The ω² of those waves, on every mode of a grid.
    """

    extra_derivatives: int = 0
    driven_by: str | None = None
    derivative_of: str | None = None
    squared_frequency: Callable[[Model, Grid], Array] | None = None


def _squared_frequency_of_sound(model: Model, grid: Grid) -> Array:
    return Waves(model, grid).omega2(wavenumbers(grid.k))


# The norm is that of Herr and Schratz.
ZAKHAROV_TRAITS = {
    "E": FieldTraits(extra_derivatives=2),
    "u": FieldTraits(extra_derivatives=1, driven_by="E"),
    "ut": FieldTraits(driven_by="E", derivative_of="u", squared_frequency=_squared_frequency_of_sound),
}


def _has_zakharov_fields(names: Iterable[str]) -> bool:
    """Whether a system begins with E, u and ut. Another system may use some of these names for other things."""
    return list(names)[: len(ZAKHAROV_TRAITS)] == list(ZAKHAROV_TRAITS)


def traits_of(names: list[str]) -> dict[str, FieldTraits]:
    """The traits of each field of a system, whose fields have these `names`."""
    known = ZAKHAROV_TRAITS if _has_zakharov_fields(names) else {}
    return {name: known.get(name, FieldTraits()) for name in names}


class FastestWaves(NamedTuple):
    """The angular frequencies that the step of a reference run must resolve.

    A step that spans whole periods of a wave does not feel it. Two such steps then agree on a wrong answer.
    A reference must resolve `frequency`, and resolves `faintest` too if that is cheap.
    """

    frequency: float  # of the fastest wave that holds energy, or of the drive
    name: str  # of that wave
    faintest: float  # of the fastest wave that counts in the norm of the errors, which magnifies short waves


def _highest(frequency: Array, power: Array, of_field: Array, share: float = NEGLIGIBLE) -> float:
    """The `frequency` above which `power` is less than a `share` of the power `of_field`, without its mean."""
    negligible = share * of_field.ravel()[1:].sum() + ROUNDING * of_field.sum()
    falling = np.argsort(frequency, axis=None)[::-1]
    count = np.searchsorted(np.cumsum(power.ravel()[falling]), negligible, side="right")
    return float(frequency.ravel()[falling[count]]) if count < frequency.size else 0.0


def _free_waves(start: State, model: Model, s: float) -> tuple[dict[str, float], float]:
    """The highest frequency of each kind of wave in `start`, and that of the waves that count in the norm of E."""
    grid = start.grid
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
        in_norm = np.where(of_E > ROUNDING * of_E.sum(), of_E, 0) * (1 + k2) ** (
            s + ZAKHAROV_TRAITS["E"].extra_derivatives
        )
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
    return found, faintest


def fastest_waves(start: State, model: Model, drive_frequency: float, s: float) -> FastestWaves:
    """The fastest of the drive and the free waves in `start`, for a study of errors with the Sobolev index `s`.

    Free waves are known only for the Zakharov system.
    """
    found, faintest = _free_waves(start, model, s) if _has_zakharov_fields(start.fields) else ({}, 0.0)
    found["a drive"] = abs(drive_frequency)
    name = max(found, key=found.__getitem__)
    return FastestWaves(float(found[name]), name, max(float(found[name]), faintest))
