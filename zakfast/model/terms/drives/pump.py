"""A pump, which is a force with a frequency and an envelope:    E_t = … − i f₀(x) a(t) exp(−iωt)."""

import numpy as np

from zakfast.engine import Field, Kernels, Scalar, Total, Work, dot, kernel, to_modes
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array
from zakfast.model.term import Stage
from zakfast.model.terms.drives.envelope import ENVELOPE
from zakfast.model.terms.drives.jumps import JUMPS
from zakfast.model.terms.ways import Drive, HasFields, ModeSource

PUMP = PARAMETERS["pump"]
FREQUENCY = PARAMETERS["pump_frequency"]


@kernel
def force(N_hat: Field, Pump_hat: Field, drive: Scalar) -> None:
    for j in range(N_hat.size):
        N_hat[j] = N_hat[j] + drive * Pump_hat[j]


@kernel
def work(E_hat: Field, Pump_hat: Field, drive: Scalar, weight: Scalar, gained: Total) -> None:
    for j in range(E_hat.size):
        gained += 2 * weight * dot(E_hat[j], drive * Pump_hat[j])


class Pump(ModeSource, HasFields, Drive):
    parameters = (PUMP, FREQUENCY, ENVELOPE, JUMPS)
    has_envelope = True

    def fields(self) -> dict[str, Array]:
        names = self.field.on_points("Pump")
        return dict(zip(names, PUMP.components(self.grid, self.value, len(names)), strict=True))

    def kept(self) -> list[str]:
        return self.field.on_modes("Pump")

    def load(self) -> Work:
        return [to_modes(*self.field.on_points("Pump")), *self.field.split("Pump")]

    def frequency(self) -> float:
        return float(self.model.pump_frequency)

    def amplitudes(self) -> list[Array]:
        return list(self.fields().values())

    def scalars_at(self, t: Array) -> dict[str, Array]:
        return {"drive": -1j * np.exp(-1j * self.model.pump_frequency * t)}

    def balance(self, stage: Stage) -> Kernels:
        parts = zip(self.field.on_modes("E", stage.values), self.kept(), strict=True)
        return [work.on(E_hat=E, Pump_hat=f, drive=stage.node.scalar("drive"), **stage.gains) for E, f in parts]

    def on_modes(self, stage: Stage) -> Kernels:
        parts = zip(self.field.on_modes("N", stage.results), self.kept(), strict=True)
        return [force.on(N, f, stage.node.scalar("drive")) for N, f in parts]
