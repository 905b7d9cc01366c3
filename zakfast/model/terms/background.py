"""A fixed density profile:    E_t = … − i b(x) E,    which adds ∫bρ to the energy."""

from zakfast.engine import Field, Kernels, kernel
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array
from zakfast.model.term import Stage
from zakfast.model.terms.ways import HasFields, Potential

BACKGROUND = PARAMETERS["background"]


@kernel
def add_background(w: Field, before: Field, background: Field) -> None:
    for j in range(w.size):
        w[j] = before[j] + background[j]


@kernel
def energy(e: Field, rho: Field, background: Field) -> None:
    for j in range(e.size):
        e[j] = e[j] + background[j] * rho[j]


class Background(Potential, HasFields):
    parameters = (BACKGROUND,)

    def fields(self) -> dict[str, Array]:
        return {"background": BACKGROUND.on(self.grid, self.value)}

    def kept(self) -> list[str]:
        return ["background"]

    def potential(self, stage: Stage, w: str, before: str) -> Kernels:
        return [add_background.on(w=w, before=before)]

    def energy(self) -> Kernels:
        return [energy]
