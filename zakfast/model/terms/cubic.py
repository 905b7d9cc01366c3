"""The cubic term:    E_t = … + iλρE,    which adds −½λ∫ρ² to the energy."""

from zakfast.equations.graph import Coefficient
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Contributions, Term


class Cubic(Term):
    parameter = PARAMETERS["cubic"]
    is_potential = has_exact_waves = True

    def add_to(self, equations: Contributions) -> None:
        strength, rho = Coefficient("cubic", self.value), equations.density
        equations.potential -= strength * rho
        equations.energy -= 0.5 * strength * rho * rho
