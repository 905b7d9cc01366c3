"""A beam that relaxes by quasilinear diffusion, in 1D:

    E_t = … + gE,    g = (π/2) ω_p² ω ∂_vF / (k|k|),    F_t = ∂_v(D ∂_v(F + F_M)) − (|v|/ℓ)(F − F₀)

It is split off from the step: see `quasilinear.py`. Landau damping stays in L, and the electrons get what it takes.
"""

from functools import cached_property
from typing import Any

import numpy as np

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.model.arguments import PARAMETERS, THERMAL
from zakfast.model.parameters import Array
from zakfast.model.plasma.resonance import Resonance
from zakfast.model.term import Term
from zakfast.model.terms.relaxation.electrons import Electrons
from zakfast.model.waves import wavenumbers

ADD_LANDAU = 'add plasma.landau_E to damping_E, as in damping_E = "landau_E(k)" in a case'
LEAST_LANDAU = 0.99  # of the true rate, for one that is interpolated from a table


class RelaxingBeam(Term):
    parameter = PARAMETERS["beam"]
    is_split_off = changes_start = True
    why_fixed_steps = "a beam that relaxes needs fixed steps, since tol cannot see its error"
    why_fixed_grid = "a grid cannot grow with a beam that relaxes, which needs fixed steps"

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        if model.plasma is None:
            raise ValueError("a beam needs a plasma, for its units and its Maxwellian electrons: give one")
        if model.damping_E is None:
            raise ValueError(f"a beam that relaxes needs Landau damping, which ends its plateau: {ADD_LANDAU}")
        return {}

    @cached_property
    def cells(self) -> Resonance:
        if self.grid.ndim > 1:
            raise ValueError(
                f"a beam relaxes only in 1D, and this grid is {self.grid.ndim}D: use a 1D grid, or a frozen beam "
                'with growth=plasma.beam(...), which is growth = "beam(...)" in a case'
            )
        return Resonance(self.model.plasma, self.value, self.grid, self.system.cutoff)

    def rate_of(self, name: str) -> Array:
        """The rate of decay that the term `name` gives the mode of each face."""
        return self.system.rate_of(name, wavenumbers([self.cells.k]))

    @cached_property
    def decay(self) -> Array:
        """That of all terms together."""
        return self.system.rates["E"].net(wavenumbers([self.cells.k]))

    @property
    def thermal_level(self) -> Array | float:
        """The electrons emit thermal noise, so only what Landau damping takes above that level heats them."""
        return self.model.plasma.thermal_E(self.cells.k, self.grid) if self.model.noise_E == THERMAL else 0.0

    def check(self) -> None:
        landau, damping = self.cells.landau, self.rate_of("damping_E")
        shortfall = LEAST_LANDAU * landau - np.maximum(damping, 0)
        if shortfall[worst := shortfall.argmax()] > 1e-9:
            raise ValueError(
                f"a beam that relaxes needs Landau damping, but at k = {abs(self.cells.k[worst]):.4g} damping_E is "
                f"{damping[worst]:.4g}, and the Landau rate is {landau[worst]:.4g}: {ADD_LANDAU}"
            )

    def run_components(self, backend: Backend) -> list[Component]:
        return [Electrons(self, backend)]

    def structure(self) -> Any:
        return self.cells.numbers.tobytes()
