"""A fixed density profile:    E_t = … − i b(x) E,    which adds ∫bρ to the energy."""

from zakfast.equations.graph import FixedField
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Contributions, Term


class Background(Term):
    parameter = PARAMETERS["background"]
    is_potential = True

    def add_to(self, equations: Contributions) -> None:
        b = FixedField("background", lambda: self.parameter.on(self.grid, self.value))
        equations.potential += b
        equations.energy += b * equations.density
