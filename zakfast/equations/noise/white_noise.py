"""White noise of strength q(k) on one linear block:    dŷ = … + √(q/V) dW.

On an oscillator it acts on the velocity, with W(−k) = W(k)*. A vector field gets its noise along k.
After each step, a mode gains what its linear equation would gather in that time, exactly.
So it keeps its level, however stiff it is.
"""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from zakfast.engine import Field, Kernels, Modes, Scalar, Table, Total, abs2, dot, kernel, normal, real_normals
from zakfast.engine.language import random
from zakfast.equations.in_time.stages import NOW
from zakfast.equations.linear import FirstOrder, Oscillator
from zakfast.equations.noise.covariance import cholesky_factor
from zakfast.equations.phi import phi
from zakfast.equations.rates import OfModes
from zakfast.space.arrays import Array


@kernel
def kick(
    Y_hat: Field, key: Scalar, jx: Table, jy: Table, jz: Table, spread: Table, passing: Table,
    gained: Total, lost: Total,
) -> None:  # fmt: skip
    """`passing` is the mean mass that the noise gives and damping takes within the step."""
    for j in range(Y_hat.size):
        change = spread[j] * normal(key, jx[j], jy[j], jz[j])
        gained += 2 * dot(Y_hat[j], change) + abs2(change) + passing[j]
        lost += passing[j]
        Y_hat[j] = Y_hat[j] + change


@kernel
def kick_oscillator(
    u_hat: Field, v_hat: Field, key: Scalar, jx: Table, jy: Table, jz: Table, mx: Table, my: Table, mz: Table,
    spread_uu: Table, spread_vu: Table, spread_vv: Table,
) -> None:  # fmt: skip
    for j in range(u_hat.size):
        first, second = real_normals(key, jx[j], jy[j], jz[j], mx[j], my[j], mz[j])
        u_hat[j] = u_hat[j] + spread_uu[j] * first
        v_hat[j] = v_hat[j] + spread_vu[j] * first + spread_vv[j] * second


@kernel
def floor(f_hat: Field, outer: Table, inflow: Table, outflow: Table, age: Scalar, noise_tail: Total) -> None:
    """About what noise alone has put near the cut-off."""
    for j in range(f_hat.size):
        noise_tail += outer[j] * inflow[j] * age / (1 + outflow[j] * age)


@kernel
def supply(Y_hat: Field, inflow: Table, gained: Total) -> None:
    for j in range(Y_hat.size):
        gained += inflow[j]


@dataclass(eq=False)
class WhiteNoise(ABC):
    """What the noises of the two kinds of block share.

    Attributes
    ----------
    block, strength
        The block that it acts on, and q/V.
    seed
        With the block's name, it decides the random numbers.
    cutoff
        That of the System. The modes beyond it get no noise.
    """

    block: FirstOrder | Oscillator
    strength: OfModes
    seed: int
    cutoff: float | None

    def _own(self, *names: str) -> dict[str, str]:
        """For each of the `names` of a kernel's arguments, the name of this noise's table or Scalar."""
        return {name: f"{name}_{self.block.name}" for name in names}

    def _named(self, **tables: Array) -> dict[str, Array]:
        return dict(zip(self._own(*tables).values(), tables.values(), strict=True))

    def _inflow(self, modes: Modes, at_mean: bool) -> Array:
        """q/V on the modes that get noise, and 0 on the others."""
        is_open = (modes.weight > 0) & ((modes.k2 > 0) | at_mean)
        if self.cutoff:
            is_open = is_open & modes.below(self.cutoff)
        return is_open * modes.spread(self.strength(modes.distinct))

    def keys(self, tau: float, first: int, count: int) -> dict[str, Array]:
        """The keys of the random numbers, as Scalars, for `count` steps from the time first × τ.

        They depend on τ too, so that a step of another length never repeats the numbers of this one.
        """
        digest = hashlib.sha256(f"{self.seed} {self.block.name} {float(tau).hex()}".encode()).digest()
        return self._named(key=random.keys(int.from_bytes(digest[:8], "little"), first, count))

    @abstractmethod
    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        """The tables of `after_step`, for `modes` of the block's kind."""

    @abstractmethod
    def after_step(self) -> Kernels:
        """The kernels that add the noise to the unknowns, once a step is complete.

        The mass that they give or take is no smooth function of time, and goes to `rough_in` and `rough_out`.
        """

    @abstractmethod
    def _power_inflow(self, modes: Modes) -> Array:
        """The rate at which the power of each mode of the block's field rises, without damping."""

    def measure(self) -> Kernels:
        """The kernels on the modes that add to the Totals of a row. The Scalar `age` is how long the run has lasted."""
        return [floor.on(f_hat=self.block.field.on_modes()[0], **self._own("inflow", "outflow", "noise_tail"))]

    def measure_tables(self, modes: Modes) -> dict[str, Array]:
        """The tables of `measure`, for `modes` of the block's kind."""
        outflow = modes.spread(2 * np.maximum(self.block.rates.net(modes.distinct), 0))
        return self._named(inflow=self._power_inflow(modes), outflow=outflow)


@dataclass(eq=False)
class FirstOrderNoise(WhiteNoise):
    """The noise of the first field of a System, which must be complex. Unless it `reaches_mean`, k = 0 gets none."""

    reaches_mean: bool = True

    def _power_inflow(self, modes: Modes) -> Array:
        return self._inflow(modes, self.reaches_mean)

    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        given = tau * self._power_inflow(modes)
        left = given * modes.spread(phi(-2 * tau * self.block.rates.net(modes.distinct))[1].real)
        return self._named(spread=np.sqrt(left), passing=np.maximum(given - left, 0))

    def after_step(self) -> Kernels:
        own = self._own("key", "spread", "passing")
        return [kick.on(Y_hat=self.block.field.on_modes()[0], gained="rough_in", lost="rough_out", **own)]

    def measure(self) -> Kernels:
        own = {"Y_hat": self.block.field.on_modes()[0], **self._own("inflow")}
        return [supply.on(gained=NOW.gained, **own), *super().measure()]


class OscillatorNoise(WhiteNoise):
    """The noise of an oscillator's velocity."""

    block: Oscillator

    def _power_inflow(self, modes: Modes) -> Array:
        omega2 = modes.spread(self.block.omega2(modes.distinct))
        return modes.weight * self._inflow(modes, at_mean=False) / (2 * np.where(omega2 > 0, omega2, 1))

    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        k, size = modes.distinct, np.sqrt(self._inflow(modes, at_mean=False))
        factors = cholesky_factor(self.block.omega2(k), self.block.rates.net(k), tau)
        return self._named(**{f"spread_{entry}": size * modes.spread(factor) for entry, factor in factors.items()})

    def after_step(self) -> Kernels:
        (u_hat,), (v_hat,) = (each.on_modes() for each in self.block.fields)
        own = self._own("key", "spread_uu", "spread_vu", "spread_vv")
        return [kick_oscillator.on(u_hat=u_hat, v_hat=v_hat, **own)]
