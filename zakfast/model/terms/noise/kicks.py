"""White noise of strength q(|k|):    dÊ = … + √(q/V) dW,    dv̂ = … + √(q/V) dW with W(−k) = W(k)*.

After each step, a mode gains what its linear equation would gather in that time, exactly.
So it keeps its level, however stiff it is. A vector field gets its noise along k.
"""

import hashlib
import secrets
from typing import Any, ClassVar

import numpy as np

from zakfast.engine import (
    Field,
    Kernels,
    Modes,
    Scalar,
    Table,
    Total,
    Wavenumbers,
    abs2,
    dot,
    kernel,
    normal,
    real_normals,
)
from zakfast.engine.language import random
from zakfast.model.arguments import PARAMETERS, THERMAL
from zakfast.model.parameters import Array, FunctionOfK, Number, Remembered
from zakfast.model.phi import phi
from zakfast.model.term import NOW
from zakfast.model.terms.noise.of_sound import gathered_by_sound
from zakfast.model.terms.ways import HoldsMean, RandomKicks, Rate

SEED = PARAMETERS["seed"]


@kernel
def kick_E(
    E_hat: Field, key_E: Scalar, jx: Table, jy: Table, jz: Table, spread: Table, passing: Table,
    gained: Total, lost: Total,
) -> None:  # fmt: skip
    """`passing` is the mean mass that the noise gives and damping takes within the step."""
    for j in range(E_hat.size):
        kick = spread[j] * normal(key_E, jx[j], jy[j], jz[j])
        gained += 2 * dot(E_hat[j], kick) + abs2(kick) + passing[j]
        lost += passing[j]
        E_hat[j] = E_hat[j] + kick


@kernel
def kick_sound(
    u_hat: Field, v_hat: Field, key_u: Scalar, jx: Table, jy: Table, jz: Table, mx: Table, my: Table, mz: Table,
    spread_uu: Table, spread_vu: Table, spread_vv: Table,
) -> None:  # fmt: skip
    for j in range(u_hat.size):
        first, second = real_normals(key_u, jx[j], jy[j], jz[j], mx[j], my[j], mz[j])
        u_hat[j] = u_hat[j] + spread_uu[j] * first
        v_hat[j] = v_hat[j] + spread_vu[j] * first + spread_vv[j] * second


@kernel
def floor(f_hat: Field, outer: Table, inflow: Table, outflow: Table, age: Scalar, noise_tail: Total) -> None:
    """About what noise alone has put near the cut-off."""
    for j in range(f_hat.size):
        noise_tail += outer[j] * inflow[j] * age / (1 + outflow[j] * age)


@kernel
def supply(E_hat: Field, inflow: Table, gained: Total) -> None:
    for j in range(E_hat.size):
        gained += inflow[j]


class Noise(RandomKicks):
    parameters: ClassVar[tuple[FunctionOfK, Number]]
    wave: ClassVar[str]  # "E" or "u"

    def __init__(self, system: Any) -> None:
        super().__init__(system)
        self.function = self._strength = Remembered(self._strength_per_volume)

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        if getattr(model, cls.name()) == THERMAL and model.plasma is None:
            raise ValueError(f'{cls.name()} = "thermal" needs a plasma, for its temperatures: give one, or a number')
        return {"seed": secrets.randbits(48)} if model.seed is None else {}

    @property
    def dampings(self) -> list[Rate]:
        return [term for term in self.system.terms_of(Rate) if term.name() == f"damping_{self.wave}"]

    def _strength_per_volume(self, k: Wavenumbers) -> Array:
        if self.value != THERMAL:
            return self.parameters[0].evaluate(self.value, k.k2) / self.grid.volume
        gamma = np.maximum(sum((term.rate(k) for term in self.dampings), np.zeros(k.k2.shape)), 0)
        return self._thermal_strength(k, gamma)

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        raise NotImplementedError

    def _inflow(self, modes: Modes, at_mean: bool) -> Array:
        """q/V on the modes that get noise, and 0 on the others."""
        is_open = (modes.weight > 0) & ((modes.k2 > 0) | at_mean)
        if self.system.cutoff:
            is_open = is_open & modes.below(self.system.cutoff)
        return is_open * modes.spread(self._strength(modes.distinct))

    def _outflow(self, modes: Modes) -> Array:
        return modes.spread(2 * np.maximum(self.system.rates[self.wave].net(modes.distinct), 0))

    def keys(self, tau: float, first: int, count: int) -> dict[str, Array]:
        """They depend on τ too, so that a step of another length never repeats the numbers of this one."""
        digest = hashlib.sha256(f"{self.model.seed} {self.wave} {float(tau).hex()}".encode()).digest()
        return {f"key_{self.wave}": random.keys(int.from_bytes(digest[:8], "little"), first, count)}


class NoiseOfE(Noise):
    parameters = (PARAMETERS["noise_E"], SEED)
    wave = "E"

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        return 2 * gamma * self.model.plasma.thermal_E(np.sqrt(k.k2), self.grid)

    @property
    def _reaches_mean(self) -> bool:
        return not self.field.is_vector and not self.system.terms_of(HoldsMean)

    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        if modes.is_real:
            return {}
        given = tau * self._inflow(modes, self._reaches_mean)
        left = given * modes.spread(phi(-2 * tau * self.system.rates["E"].net(modes.distinct))[1].real)
        return {"spread": np.sqrt(left), "passing": np.maximum(given - left, 0)}

    def after_step(self) -> Kernels:
        return [kick_E.on(gained="rough_in", lost="rough_out")]

    def measure(self) -> Kernels:
        return [supply.on(gained=NOW.gained), floor.on(f_hat="E_hat", noise_tail="noise_tail_E")]

    def measure_tables(self, modes: Modes) -> dict[str, Array]:
        if modes.is_real:
            return {}
        return {"inflow": self._inflow(modes, self._reaches_mean), "outflow": self._outflow(modes)}


class NoiseOfSound(Noise):
    parameters = (PARAMETERS["noise_u"], SEED)
    wave = "u"
    changes_mass = False

    def _thermal_strength(self, k: Wavenumbers, gamma: Array) -> Array:
        return 4 * gamma * self.system.waves.omega2(k) * self.model.plasma.thermal_u(np.sqrt(k.k2), self.grid)

    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        if not modes.is_real:
            return {}
        k, size = modes.distinct, np.sqrt(self._inflow(modes, at_mean=False))
        factors = gathered_by_sound(self.system.waves.omega2(k), self.system.rates["u"].net(k), tau)
        return {f"spread_{entry}": size * modes.spread(factor) for entry, factor in factors.items()}

    def after_step(self) -> Kernels:
        return [kick_sound]

    def measure(self) -> Kernels:
        return [floor.on(f_hat="u_hat", noise_tail="noise_tail_u")]

    def measure_tables(self, modes: Modes) -> dict[str, Array]:
        if not modes.is_real:
            return {}
        omega2 = modes.spread(self.system.waves.omega2(modes.distinct))
        inflow = modes.weight * self._inflow(modes, at_mean=False) / (2 * np.where(omega2 > 0, omega2, 1))
        return {"inflow": inflow, "outflow": self._outflow(modes)}
