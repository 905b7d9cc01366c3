"""A pump, which is a force with a frequency and an envelope:    E_t = … − i f₀(x) a(t) exp(−iωt)."""

from functools import partial

import numpy as np

from zakfast.equations.graph import TimeFunction
from zakfast.equations.sources import SeparableSource
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Contributions, Term
from zakfast.space.arrays import Array


class Pump(Term):
    parameter = PARAMETERS["pump"]
    has_envelope = True

    def _factor(self, t: Array, when: Array) -> Array:
        factor, envelope = -1j * np.exp(-1j * self.model.pump_frequency * t), self.system.envelope
        return factor * envelope.branches(t, when) if envelope else factor

    def add_to(self, equations: Contributions) -> None:
        amplitudes = partial(self.parameter.components, self.grid, self.value, len(equations.E.on_points()))
        equations.separable.append(
            SeparableSource("pump", equations.E, TimeFunction("Drive", self._factor), amplitudes)
        )
