"""Layers that let waves leave:    E_t = … − aE,    u_t = v − au,    v_t = … − av,    with a(x) ≥ 0.

Damping u and v alike keeps a layer matched, so that it reflects little.
"""

from zakfast.engine import Field, Kernels, Scalar, Total, abs2, kernel
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array
from zakfast.model.term import Stage
from zakfast.model.terms.ways import HasFields, PointSource

ABSORBER = PARAMETERS["absorber"]


@kernel
def absorb(N: Field, E: Field, absorber: Field, share_of_point: Scalar, weight: Scalar, lost: Total) -> None:
    for j in range(N.size):
        N[j] = N[j] - absorber[j] * E[j]
        lost += 2 * share_of_point * weight * absorber[j] * abs2(E[j])


@kernel
def absorb_sound(fu: Field, fv: Field, u: Field, v: Field, absorber: Field) -> None:
    for j in range(fu.size):
        fu[j] = -absorber[j] * u[j]
        fv[j] = -absorber[j] * v[j]


class Absorber(PointSource, HasFields):
    parameters = (ABSORBER,)
    forces_sound = True

    def scalars(self) -> dict[str, complex]:
        return {"share_of_point": 1 / self.grid.size}

    def fields(self) -> dict[str, Array]:
        return {"absorber": ABSORBER.on(self.grid, self.value)}

    def kept(self) -> list[str]:
        return ["absorber"]

    def on_points(self, stage: Stage) -> Kernels:
        pairs = zip(self.field.on_points("N", stage.results), self.field.on_points("E", stage.values), strict=True)
        sound = absorb_sound.on(fu=stage.result("fu"), fv=stage.result("fv"), u=stage.value("u"), v=stage.value("v"))
        return [*(absorb.on(N=N, E=E, **stage.losses) for N, E in pairs), sound]
