"""What a term of the equations is, and where in a step it can act."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from zakfast.engine import Kernels, Modes, Wavenumbers, Work
from zakfast.model.parameters import Array, Parameter
from zakfast.space.grid import Grid


@dataclass(frozen=True)
class Node:
    """A time within a step at which a scheme evaluates N."""

    name: str
    time: float  # as a share of τ
    weight: float  # of one evaluation there in an integral over the step, likewise
    # From g = γτ to the weight of |Ê|² there in ∫2γ|Ê|² dt. For small g that is 2g × weight.
    decay_weight: Callable[[Array], Array]

    def scalar(self, name: str) -> str:
        """The Scalar that holds `name` at this time. `weight`, times τ, is always there."""
        return f"{name}@{self.name}"


@dataclass(frozen=True)
class Stage:
    """One evaluation of N, and the names of its fields."""

    values: str  # the suffix of the unknowns that it reads: "" for those at the start of the step
    results: str  # the suffix of the sources that it writes
    node: Node

    def value(self, unknown: str) -> str:
        return unknown + self.values

    def result(self, source: str) -> str:
        return source + self.results


class Term:
    """A term that is switched on, on one grid. Each method adds nothing unless the term overrides it.

    The equations without any term are E_t = iΔE + N with N = −iwE and the potential w = u,
    and u_t = v, v_t = Δ(u + ρ)/ε². Kernels add the mass that a term gives or takes, as a mean over the box,
    to the Totals `mass_in` and `mass_out`.
    """

    parameters: ClassVar[tuple[Parameter, ...]]  # the first one names the term and switches it on
    is_conservative: ClassVar[bool] = False  # mass and energy are conserved with it
    changes_mass: ClassVar[bool] = True
    damps: ClassVar[str | None] = None  # the field, "E" or "u", whose linear symbol gains `rate`
    kept: ClassVar[tuple[str, ...]] = ()  # fields of its own that last through the run

    def __init__(self, model: Any, grid: Grid) -> None:
        """`model` is the Model that holds its parameters."""
        self.model, self.grid = model, grid
        self.value = getattr(model, self.name())

    @classmethod
    def name(cls) -> str:
        return cls.parameters[0].name

    @classmethod
    def is_on(cls, model: Any) -> bool:
        value = getattr(model, cls.name())
        return value is not None and not (isinstance(value, float) and value == 0)

    # What its kernels read.

    def scalars(self) -> dict[str, complex]:
        """Scalars that never change."""
        return {}

    @property
    def varies_in_time(self) -> bool:
        """If not, `scalars_at` is asked only for t = 0."""
        return False

    def scalars_at(self, t: Array) -> dict[str, Array]:
        """Scalars at the times `t`. Kernels find them by `Node.scalar`."""
        return {}

    def fields(self) -> dict[str, Array]:
        """Fields on this rank's points. Those that are not `kept` are the input of `load`."""
        return {}

    def load(self) -> Work:
        """Work that is done once, from `fields` to `kept`."""
        return []

    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        """For the kernels of a step."""
        return {}

    # Its share of L.

    def rate(self, k: Wavenumbers) -> Array:
        """The rate at which the field `damps` decays; a negative one grows."""
        raise NotImplementedError

    # Its share of N.

    def potential(self, stage: Stage, w: str, before: str) -> Kernels:
        """Kernels on the points that write the potential `w`, from the field `before` and this term's share."""
        return []

    def on_modes(self, stage: Stage) -> Kernels:
        """Kernels that add to the modes of N."""
        return []

    # Its share of the diagnostics.

    def energy(self) -> Kernels:
        """Kernels on the points that add to the energy density `e`, from `rho`."""
        return []

    def power_on_modes(self, now: Node) -> Kernels:
        """Kernels that add to the Totals `power_in` and `power_out`, the rates of `mass_in` and `mass_out`."""
        return []
