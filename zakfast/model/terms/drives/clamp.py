"""A clamp, as by a radio wave from outside:    the mean of E is E₀ a(t) exp(−iωt) at all times.

To hold it, the clamp undoes whatever else acts on the mean. That work counts as mass put in, whatever its sign.
So does the change of the mean's own mass with the envelope a, which `simulation/stepping/drives.py` adds.
"""

import numpy as np

from zakfast.engine import Field, Kernels, Scalar, Table, Total, Wavenumbers, dot, kernel
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array
from zakfast.model.term import Node, Stage
from zakfast.model.terms.drives.envelope import ENVELOPE
from zakfast.model.terms.drives.jumps import JUMPS
from zakfast.model.terms.drives.pump import FREQUENCY, PUMP
from zakfast.model.terms.ways import Drive, HoldsMean

CLAMP = PARAMETERS["clamp"]
NO_MEAN = 1e-6  # of the pump's largest value: a mean below this is rounding, or the tail of a packet


@kernel
def hold(E_hat: Field, held: Scalar, at_mean: Table) -> None:
    for j in range(E_hat.size):
        E_hat[j] = (1 - at_mean[j]) * E_hat[j] + at_mean[j] * held


@kernel
def work(N_hat: Field, held: Scalar, rate_of_mean: Scalar, at_mean: Table, weight: Scalar, gained: Total) -> None:
    for j in range(N_hat.size):
        gained += 2 * weight * at_mean[j] * dot(held, rate_of_mean * held - N_hat[j])


class Clamp(HoldsMean, Drive):
    parameters = (CLAMP, FREQUENCY, ENVELOPE, JUMPS)
    has_envelope = True

    def check(self) -> None:
        if self.model.pump is None:
            return
        with self.grid.ranks.together():
            components = PUMP.components(self.grid, self.model.pump, len(self.field.components))
        for f in components:
            mean = np.hypot(*self.grid.ranks.sum([f.real.sum(), f.imag.sum()])) / self.grid.size
            if mean > NO_MEAN * self.grid.ranks.max(abs(f).max()):
                raise ValueError(
                    f"the pump has a mean of {mean:.3g}, which cannot act since clamp holds the mean of E: "
                    "subtract it from the pump, or leave out one of the two"
                )

    def scalars(self) -> dict[str, complex]:
        zero = np.zeros(1)
        mean = Wavenumbers(zero, is_real=False, batch="mean", components=(zero,) * self.grid.ndim)
        return {"rate_of_mean": float(self.system.rates["E"].net(mean)[0])}

    def frequency(self) -> float:
        return float(self.model.pump_frequency)

    def amplitudes(self) -> list[complex]:
        return CLAMP.components(self.value, len(self._parts))

    def scalars_at(self, t: Array) -> dict[str, Array]:
        phase, amplitudes = np.exp(-1j * self.model.pump_frequency * t), self.amplitudes()
        return {f"held{part}": amplitude * phase for part, amplitude in zip(self._parts, amplitudes, strict=True)}

    @property
    def _parts(self) -> list[str]:
        return [part.suffix for part in self.field.mean_parts]

    def hold(self, values: str, node: Node) -> Kernels:
        return [
            hold.on(E_hat=f"E{part}{values}_hat", held=node.scalar(f"held{part}")).at_mean() for part in self._parts
        ]

    def work(self, stage: Stage) -> Kernels:
        kernels = []
        for part in self._parts:
            names = {"N_hat": stage.result(f"N{part}") + "_hat", "held": stage.node.scalar(f"held{part}")}
            kernels.append(work.on(**names, **stage.gains).at_mean())
        return kernels
