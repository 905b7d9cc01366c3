"""Damping at rates that depend on |k|:    E_t = … − γ_E E_L − γ_T E_T,    v_t = … − 2γ_u v.

All are part of L, and so are integrated exactly. Their share of the balances follows from their rates.
"""

from typing import Any, ClassVar

from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Remembered
from zakfast.model.term import Contributions, Term


class Damping(Term):
    damps: ClassVar[str]  # the waves: "E", "T" or "u"

    def add_to(self, equations: Contributions) -> None:
        self.function = Remembered(lambda k: self.parameter.evaluate(self.value, k.k2))
        equations.rates[self.damps].append(self.function)


class DampingOfE(Damping):
    parameter = PARAMETERS["damping_E"]
    damps = "E"


class DampingOfSound(Damping):
    parameter = PARAMETERS["damping_u"]
    damps = "u"
    changes_mass = False


class TransverseDamping(Damping):
    parameter = PARAMETERS["damping_T"]
    damps = "T"

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        if model.field != "electromagnetic":
            raise ValueError('damping_T acts on transverse waves: give field="electromagnetic" too, or leave it out')
        return {}
