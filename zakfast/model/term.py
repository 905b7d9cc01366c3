"""What every term of the equations has, and the places in a step at which terms act."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.model.fields import ScalarField
from zakfast.model.parameters import Array, Parameter, Remembered
from zakfast.space.grid import Grid


@dataclass(frozen=True)
class Node:
    """A time within a step at which a scheme evaluates N."""

    name: str
    time: float  # as a share of τ
    weight: float  # of one evaluation there in an integral over the step, likewise
    # From g = γτ to the weight of |Ê|² there in ∫2γ|Ê|² dt. For small g that is 2g × weight.
    decay_weight: Callable[[Array], Array]
    gained: str = "mass_in"  # the Totals of the mass that terms give and take, as a mean over the box
    lost: str = "mass_out"

    def scalar(self, name: str) -> str:
        """The Scalar that holds `name` at this time. `weight`, times τ, is always there."""
        return f"{name}@{self.name}"


# Between steps. With τ = 1, what terms add to its Totals are rates.
NOW = Node("now", time=0.0, weight=1.0, decay_weight=lambda g: 2 * g, gained="power_in", lost="power_out")


@dataclass(frozen=True)
class Stage:
    """One evaluation of N, and the names of its fields."""

    values: str  # the suffix of the unknowns that it reads: "" for those at the start of the step
    results: str  # the suffix of the sources that it writes
    node: Node
    opens_step: bool = False  # its values are part of the scheme's state, and already constrained

    def value(self, unknown: str) -> str:
        return unknown + self.values

    def result(self, source: str) -> str:
        return source + self.results

    @property
    def gains(self) -> dict[str, str]:
        """The names for a kernel's arguments `weight` and `gained`."""
        return {"weight": self.node.scalar("weight"), "gained": self.node.gained}

    @property
    def losses(self) -> dict[str, str]:
        """The names for a kernel's arguments `weight` and `lost`."""
        return {"weight": self.node.scalar("weight"), "lost": self.node.lost}


class Term:
    """A term that is switched on, in one System. It acts in the ways of `terms/ways.py` that it inherits.

    The equations without any term are E_t = −iAE + N with N = −iwE and the potential w = u,
    and u_t = v, ε²v_t = −B²u − Cρ. `field` names the components and the parts of E and of N.
    """

    parameters: ClassVar[tuple[Parameter, ...]]  # the first one names the term and switches it on
    is_conservative: ClassVar[bool] = False  # mass and energy are conserved with it
    changes_mass: ClassVar[bool] = True
    has_exact_waves: ClassVar[bool] = False  # the solutions of `zakfast.initial` allow for it
    is_split_off: ClassVar[bool] = False  # it is no part of L or N, but acts in hooks before and after each step

    def __init__(self, system: Any) -> None:
        self.system, self.model = system, system.model
        self.grid: Grid = system.grid
        self.field: ScalarField = system.field
        self.value = self.model.in_force(self.name())
        self.function: Remembered | None = None  # of k: all that its tables depend on

    @classmethod
    def name(cls) -> str:
        return cls.parameters[0].name

    @classmethod
    def is_on(cls, model: Any) -> bool:
        value = getattr(model, cls.name())
        return value is not None and not (isinstance(value, float) and value == 0)

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        """Refuse a Model that does not suit the term, and return the arguments that follow from the others."""
        return {}

    def check(self) -> None:
        """Refuse what only the grid shows to be wrong. All ranks call it."""

    def run_components(self, backend: Backend) -> list[Component]:
        """New Components for a run on `backend`, if the term has a state of its own."""
        return []

    def structure(self) -> Any:
        """What its kernels depend on, if they can differ between two Models that both have the term."""
        return None

    def scalars(self) -> dict[str, complex]:
        """The Scalars of its kernels that never change."""
        return {}
