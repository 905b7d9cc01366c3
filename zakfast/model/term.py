"""What a term of the Zakharov system is, and what it can add to the equations."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from zakfast.backends import Backend
from zakfast.component import Component
from zakfast.engine import Symmetry
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import Graph
from zakfast.equations.in_time.held_mean import HeldMean
from zakfast.equations.rates import OfModes
from zakfast.equations.sources import SeparableSource, Source
from zakfast.model.parameters import Remembered

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem


@dataclass
class Contributions:
    """The Zakharov system as its terms fill it in:    E_t = −(iA + γ)E − iwE + …,    ε²u_tt = −B²u − Cρ + …

    Attributes
    ----------
    E, u, ut, density
        The three fields, and the graph of ρ = |E|². Terms only read these.
    potential, energy
        w, which is u at first; and the part of the energy's density that has no derivative, which is uρ at first.
    rates, symmetries
        The rates of decay of the waves "E", "T" (transverse) and "u", and how those of E depend on the direction of k.
    sources, separable, held
        As in a System.
    noises
        The strengths q/V of white noise on "E" and on "u".
    """

    E: SystemField
    u: SystemField
    ut: SystemField
    density: Graph
    potential: Graph
    energy: Graph
    rates: dict[str, list[OfModes]] = field(default_factory=lambda: defaultdict(list))
    symmetries: list[Callable[[], Symmetry]] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    separable: list[SeparableSource] = field(default_factory=list)
    held: HeldMean | None = None
    noises: dict[str, OfModes] = field(default_factory=dict)


class Term:
    """A term that is switched on, in one `system`. Its `value` is that of its parameter in the Model."""

    parameter: ClassVar[Any]  # it names the term, and switches it on
    is_potential: ClassVar[bool] = False  # it only adds to the potential, and so conserves mass and energy
    changes_mass: ClassVar[bool] = True  # unless it is a potential
    has_exact_waves: ClassVar[bool] = False  # the solutions of `zakfast.initial` allow for it
    has_envelope: ClassVar[bool] = False  # the Model's envelope multiplies it
    may_jump: ClassVar[bool] = False  # by a formula of its own, at the times of the Model's jumps
    changes_start: ClassVar[bool] = False  # even in a run of no steps
    is_random: ClassVar[bool] = False
    is_split_off: ClassVar[bool] = False  # it is no part of L or N, but acts before and after each step
    why_fixed_steps: ClassVar[str | None] = None  # the reason, if it rules out automatic steps
    why_fixed_grid: ClassVar[str | None] = None  # likewise, for a growing grid

    def __init__(self, system: "ZakharovSystem") -> None:
        self.system, self.model, self.grid = system, system.model, system.grid
        self.value = self.model.in_force(self.name())
        self.function: Remembered | None = None  # of k: all that its tables depend on

    @classmethod
    def name(cls) -> str:
        return str(cls.parameter.name)

    @classmethod
    def is_on(cls, model: Any) -> bool:
        value = getattr(model, cls.name())
        return value is not None and not (isinstance(value, float) and value == 0)

    @classmethod
    def complete(cls, model: Any) -> dict[str, Any]:
        """Refuse a Model that does not suit the term, and return the arguments that follow from the others."""
        return {}

    def add_to(self, equations: Contributions) -> None:
        """State the term. Fields on the grid are given as functions, since a run is planned before they exist."""

    def check(self) -> None:
        """Refuse what only the grid shows to be wrong. All ranks call it."""

    def run_components(self, backend: Backend) -> list[Component]:
        """New Components for a run on `backend`, if the term has a state of its own."""
        return []

    def structure(self) -> Any:
        """What an engine depends on beside the term's graphs, if that can differ between two Models with the term."""
        return None
