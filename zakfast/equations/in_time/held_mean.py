"""A mean that is held:    the mean of a complex field is c a(t) exp(−iωt) at all times.

To hold it, whatever else acts on the mean is undone. That work counts as mass put in, whatever its sign.
So does the change of the mean's own mass with the envelope a, which is known exactly and needs no steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from zakfast.engine import Field, Kernels, Scalar, Table, Total, dot, kernel
from zakfast.equations.fields import SystemField
from zakfast.equations.in_time.envelope import Envelope
from zakfast.equations.in_time.stages import Node, Stage
from zakfast.space.arrays import Array

RATE_OF_MEAN = "rate_of_mean"  # the Scalar with the rate at which L damps the mean


@kernel
def hold(Y_hat: Field, held: Scalar, at_mean: Table) -> None:
    for j in range(Y_hat.size):
        Y_hat[j] = (1 - at_mean[j]) * Y_hat[j] + at_mean[j] * held


@kernel
def work_of_holding(
    N_hat: Field, held: Scalar, rate_of_mean: Scalar, at_mean: Table, weight: Scalar, gained: Total
) -> None:
    for j in range(N_hat.size):
        gained += 2 * weight * at_mean[j] * dot(held, rate_of_mean * held - N_hat[j])


@dataclass(frozen=True, eq=False)
class HeldMean:
    """The constraint on the mean of `field`, which must have a `Source`.

    Attributes
    ----------
    name
        For messages.
    amplitudes, frequency, envelope
        A function that gives c for each component; ω; and a, unless that is 1.
    """

    name: str
    field: SystemField
    amplitudes: Callable[[], Sequence[complex]]
    frequency: float
    envelope: Envelope | None

    def scalars_at(self, t: Array, when: Array) -> dict[str, Array]:
        """The held values at the times `t`, on the branches of the times `when`."""
        phase = np.exp(-1j * self.frequency * t)
        pairs = zip(self.field.mean_parts, self.amplitudes(), strict=True)
        values = {f"held{part.suffix}": amplitude * phase for part, amplitude in pairs}
        if self.envelope is None:
            return values
        envelope = self.envelope.branches(t, when)
        return {name: each * envelope for name, each in values.items()}

    def hold(self, values: str, node: Node) -> Kernels:
        """The kernels that correct the unknowns with the suffix `values`, which a scheme has just formed."""
        return [
            hold.on(
                Y_hat=f"{self.field.symbol}{part.suffix}{values}_hat", held=node.scalar(f"held{part.suffix}")
            ).at_mean()
            for part in self.field.mean_parts
        ]

    def work(self, stage: Stage) -> Kernels:
        """The kernels that add the mass that this takes to the mass gained, once N is complete."""
        node, kernels = stage.node, []
        for part in self.field.mean_parts:
            N, held = f"{self.field.source}{part.suffix}{stage.results}_hat", node.scalar(f"held{part.suffix}")
            kernels.append(work_of_holding.on(N_hat=N, held=held, weight=node.scalar("weight"), gained=node.gained))
        return [each.at_mean() for each in kernels]

    @property
    def _density(self) -> float:
        return sum(abs(each) ** 2 for each in self.amplitudes())

    @np.errstate(all="ignore")
    def mass(self, t: float, side: int) -> float:
        """The part of the mean's |f|² that varies, on one `side` of the time `t`."""
        if not (self.envelope and self._density):
            return 0.0
        return float(self._density * abs(self.envelope.at(np.float64(t), side)) ** 2)

    def power(self, t: float, side: int) -> float:
        """The rate of change of `mass`."""
        if not (self.envelope and self._density):
            return 0.0
        a, slope = complex(self.envelope.at(np.float64(t), side)), self.envelope.slope(t, side)
        return 2 * self._density * (a.conjugate() * slope).real
