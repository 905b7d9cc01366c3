"""The cubic term:    E_t = … + iλρE,    which adds −½λ∫ρ² to the energy."""

from zakfast.engine import Field, Kernels, Scalar, kernel
from zakfast.model.arguments import PARAMETERS
from zakfast.model.term import Stage
from zakfast.model.terms.ways import Potential


@kernel
def self_attraction(w: Field, before: Field, rho: Field, cubic: Scalar) -> None:
    for j in range(w.size):
        w[j] = before[j] - cubic * rho[j]


@kernel
def energy(e: Field, rho: Field, cubic: Scalar) -> None:
    for j in range(e.size):
        e[j] = e[j] - 0.5 * cubic * rho[j] * rho[j]


class Cubic(Potential):
    parameters = (PARAMETERS["cubic"],)
    has_exact_waves = True

    def scalars(self) -> dict[str, complex]:
        return {"cubic": self.value}

    def potential(self, stage: Stage, w: str, before: str) -> Kernels:
        return [self_attraction.on(w=w, before=before, rho=stage.result("rho"))]

    def energy(self) -> Kernels:
        return [energy]
