"""One Model on one grid, as y′ = Ly + N(y). An exponential scheme needs nothing else, and no term by name."""

from collections.abc import Sequence

from zakfast.engine import Field, Modes, Wavenumbers, Work, abs2, kernel, to_modes, to_points
from zakfast.model.linear import Response, Unknown, response_of_E, responses_of_sound
from zakfast.model.model import Model
from zakfast.model.parameters import Array
from zakfast.model.rates import Rates
from zakfast.model.term import Node, Stage
from zakfast.space.grid import Grid


@kernel
def density(rho: Field, E: Field) -> None:
    for j in range(E.size):
        rho[j] = abs2(E[j])


@kernel
def refraction(N: Field, w: Field, E: Field) -> None:
    for j in range(N.size):
        N[j] = 1j * (-w[j] * E[j])


@kernel
def density_and_refraction(rho: Field, N: Field, u: Field, E: Field) -> None:
    """The two kernels above in one pass, for a potential that is u alone."""
    for j in range(N.size):
        rho[j] = abs2(E[j])
        N[j] = 1j * (-u[j] * E[j])


class System:
    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid = model, grid
        self.terms = model.terms_on(grid)
        self.rates = {field: Rates(field, self.terms) for field in ("E", "u")}
        self.varies_in_time = any(term.varies_in_time for term in self.terms)
        self.unknowns = [
            Unknown("E", sources=("N",)),
            Unknown("u", sources=("rho",), partner="v"),
            Unknown("v", sources=("rho",), partner="u", is_read_by_N=False),
        ]

    def responses(self, k: Wavenumbers, tau: float) -> dict[str, Response]:
        """The rows of φ_n(τL) by unknown: of the real ones, or of the complex ones, as `k` is."""
        if k.is_real:
            return responses_of_sound(k.k2 / self.model.epsilon**2, self.rates["u"].net(k), tau)
        return {"E": response_of_E(k.k2, self.rates["E"].net(k), tau)}

    def nonlinearity(self, stage: Stage) -> Work:
        """N: from the modes of the stage's values to the modes of its results."""
        E, u, N, rho = stage.value("E"), stage.value("u"), stage.result("N"), stage.result("rho")
        work = [to_points(E, u), *self._on_points(stage), to_modes(N, rho)]
        for term in self.terms:
            work += term.on_modes(stage)
        return [*work, *self.rates["E"].in_step(f"{E}_hat", stage.node)]

    def _on_points(self, stage: Stage) -> Work:
        E, u, N, rho = stage.value("E"), stage.value("u"), stage.result("N"), stage.result("rho")
        w = stage.result("w")
        potential: Work = []
        for term in self.terms:
            potential = [*potential, *term.potential(stage, w, before=w if potential else u)]
        if not potential:
            return [density_and_refraction.on(rho, N, u, E)]
        return [density.on(rho, E), *potential, refraction.on(N, w, E)]

    def tables(self, modes: Modes, tau: float, nodes: Sequence[Node]) -> dict[str, Array]:
        """Those that `nonlinearity` reads, at these `nodes`."""
        weights = {} if modes.is_real else self.rates["E"].step_tables(modes.distinct, tau, nodes)
        tables = {name: modes.spread(values) for name, values in weights.items()}
        for term in self.terms:
            tables |= term.tables(modes, tau)
        return tables
