"""Damping at rates that depend on |k|:    E_t = … − γ_E E_L − γ_T E_T,    v_t = … − 2γ_u v.

All are part of L, and so are integrated exactly. Their share of the balances follows from their rates.
"""

from typing import Any, ClassVar

from zakfast.engine import Wavenumbers
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array, FunctionOfK, Remembered
from zakfast.model.terms.ways import Rate


class Damping(Rate):
    parameters: ClassVar[tuple[FunctionOfK]]

    def __init__(self, system: Any) -> None:
        super().__init__(system)
        self.function = self._rate = Remembered(lambda k: self.parameters[0].evaluate(self.value, k.k2))

    def rate(self, k: Wavenumbers) -> Array:
        return self._rate(k)


class DampingOfE(Damping):
    parameters = (PARAMETERS["damping_E"],)
    damps = "E"


class DampingOfSound(Damping):
    parameters = (PARAMETERS["damping_u"],)
    damps = "u"
    changes_mass = False


class TransverseDamping(Damping):
    parameters = (PARAMETERS["damping_T"],)
    damps = "T"

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        if model.field != "electromagnetic":
            raise ValueError('damping_T acts on transverse waves: give field="electromagnetic" too, or leave it out')
        return {}
