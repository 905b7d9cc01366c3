"""White noise of strength q(|k|):    dÊ = … + √(q/V) dW,    dv̂ = … + √(q/V) dW with W(−k) = W(k)*.

Thermal noise is as strong as it must be to keep the plasma's thermal level against the damping.
"""

import secrets
from typing import Any, ClassVar

import numpy as np

from zakfast.engine import Wavenumbers
from zakfast.model.arguments import PARAMETERS, THERMAL
from zakfast.model.parameters import Remembered
from zakfast.model.term import Contributions, Term
from zakfast.space.arrays import Array


class Noise(Term):
    wave: ClassVar[str]  # "E" or "u"
    is_random = True
    why_fixed_steps = "noise needs fixed steps, since no step can follow it to a tolerance"
    why_fixed_grid = "a grid cannot grow under noise, which fills every mode"

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        if getattr(model, cls.name()) == THERMAL and model.plasma is None:
            raise ValueError(f'{cls.name()} = "thermal" needs a plasma, for its temperatures: give one, or a number')
        return {"seed": secrets.randbits(48)} if model.seed is None else {}

    def add_to(self, equations: Contributions) -> None:
        self.function = equations.noises[self.wave] = Remembered(self._strength_per_volume)

    def _strength_per_volume(self, k: Wavenumbers) -> Array:
        if self.value != THERMAL:
            return self.parameter.evaluate(self.value, k.k2) / self.grid.volume
        return self._thermal_strength(k, np.maximum(self.system.rate_of(f"damping_{self.wave}", k), 0))

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        raise NotImplementedError


class NoiseOfE(Noise):
    parameter = PARAMETERS["noise_E"]
    wave = "E"

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        return 2 * gamma * self.model.plasma.thermal_E(np.sqrt(k.k2), self.grid)


class NoiseOfSound(Noise):
    parameter = PARAMETERS["noise_u"]
    wave = "u"
    changes_mass = False

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        return 4 * gamma * self.system.waves.omega2(k) * self.model.plasma.thermal_u(np.sqrt(k.k2), self.grid)
