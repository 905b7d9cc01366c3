"""Layers that let waves leave:    E_t = … − aE,    u_t = v − au,    v_t = … − av,    with a(x) ≥ 0.

Damping u and v alike keeps a layer matched, so that it reflects little.
"""

from zakfast.equations.graph import FixedField, values_of
from zakfast.equations.sources import Source
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Contributions, Term


class Absorber(Term):
    parameter = PARAMETERS["absorber"]

    def add_to(self, equations: Contributions) -> None:
        a = FixedField("absorber", lambda: self.parameter.on(self.grid, self.value))
        for field, balance in ((equations.E, "lost"), (equations.u, None), (equations.ut, None)):
            equations.sources.append(Source(self.name(), field, [-(a * f) for f in values_of(field)], balance))
