"""A pump, which is a force of one frequency:    E_t = … − i f₀(x) exp(−iωt)."""

import numpy as np

from zakfast.engine import Field, Kernels, Scalar, Total, Work, dot, kernel, to_modes
from zakfast.model.parameters import Array, Number, Profile
from zakfast.model.term import Node, Stage, Term

PUMP = Profile("pump")
FREQUENCY = Number("pump_frequency", default=0.0)


@kernel
def force(N_hat: Field, Pump_hat: Field, E_hat: Field, drive: Scalar, weight: Scalar, mass_in: Total) -> None:
    for j in range(N_hat.size):
        f = drive * Pump_hat[j]
        N_hat[j] = N_hat[j] + f
        mass_in += 2 * weight * dot(E_hat[j], f)


@kernel
def power(E_hat: Field, Pump_hat: Field, drive: Scalar, power_in: Total) -> None:
    for j in range(E_hat.size):
        power_in += 2 * dot(E_hat[j], drive * Pump_hat[j])


class Pump(Term):
    parameters = (PUMP, FREQUENCY)
    kept = ("Pump_hat",)

    def fields(self) -> dict[str, Array]:
        return {"Pump": PUMP.on(self.grid, self.value)}

    def load(self) -> Work:
        return [to_modes("Pump")]

    @property
    def varies_in_time(self) -> bool:
        return bool(self.model.pump_frequency)

    def scalars_at(self, t: Array) -> dict[str, Array]:
        return {"drive": -1j * np.exp(-1j * self.model.pump_frequency * t)}

    def on_modes(self, stage: Stage) -> Kernels:
        fields = {"N_hat": stage.result("N") + "_hat", "E_hat": stage.value("E") + "_hat"}
        return [force.on(**fields, drive=stage.node.scalar("drive"), weight=stage.node.scalar("weight"))]

    def power_on_modes(self, now: Node) -> Kernels:
        return [power.on(drive=now.scalar("drive"))]
