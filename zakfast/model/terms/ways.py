"""The ways in which a term can act. A term inherits those that it needs, and defines their abstract methods.

    Rate          damps or amplifies free waves, as part of L
    Potential     adds to the potential that refracts E, and to the energy
    PointSource   adds to N on the points
    Force         does so too, but need not vanish with the field that it acts on
    ModeSource    adds to N on the modes
    HoldsMean     sets the mean of E
    RandomKicks   changes the unknowns after each step

Two more give its kernels something to read:

    HasFields     fields on the grid
    Drive         Scalars that vary in time
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from zakfast.engine import Kernels, Modes, Symmetry, Wavenumbers, Work
from zakfast.formulas.course import Course
from zakfast.model.parameters import Array
from zakfast.model.term import Node, Stage, Term


class Rate(Term, ABC):
    """It is integrated exactly, and its share of the balances follows from the rate."""

    damps: ClassVar[str]  # the linear symbol that gains the rate: "E", "T" (transverse waves) or "u"

    @abstractmethod
    def rate(self, k: Wavenumbers) -> Array:
        """The rate at which those waves decay. With a negative one, they grow."""

    def symmetry(self) -> Symmetry:
        """How the rate depends on the direction of k. All ranks call it."""
        return Symmetry()


class Potential(Term, ABC):
    """A real potential only turns the phase of E."""

    is_conservative = True
    changes_mass = False

    @abstractmethod
    def potential(self, stage: Stage, w: str, before: str) -> Kernels:
        """Kernels on the points that write the potential `w`, from the field `before` and this term's share."""

    @abstractmethod
    def energy(self) -> Kernels:
        """Kernels on the points that add to the energy density `e`, from `rho`."""


class PointSource(Term, ABC):
    forces_sound: ClassVar[bool] = False  # it writes fu and fv, the sources of u_t and v_t, and reads v

    @abstractmethod
    def on_points(self, stage: Stage) -> Kernels:
        """Kernels that add to the components of N, and to the Totals of `stage.gains` and `stage.losses`."""


class Force(Term, ABC):
    """N/E says nothing about its rate, so step control asks it."""

    forces_sound: ClassVar[bool] = False  # it adds to fv, or writes it if no PointSource does

    @abstractmethod
    def force(self, stage: Stage) -> Kernels:
        """Kernels on the points that add to N, and to the Totals of `stage.gains`. They run last."""

    @abstractmethod
    def rates(self, stage: Stage) -> Kernels:
        """Kernels on the points that sum the square of the rate at which it changes a field.

        Their Totals are `forcing_rate2` for E, `forcing_force2` for that times |E|², and `forcing_rate2_sound`.
        """

    @property
    @abstractmethod
    def course(self) -> Course | None:
        """Its course in time, if it depends on time."""

    @property
    @abstractmethod
    def varies_in_space(self) -> bool:
        """Whether it does so even for uniform E and u."""

    @property
    @abstractmethod
    def is_source(self) -> bool:
        """Whether it is the same for any E and u."""

    @abstractmethod
    def profiles(self, t: float, x: Sequence[Array] | None = None) -> Iterable[Array]:
        """Some of its values on the points, for uniform E and u, that show how fine a grid it needs from `t` on.

        With the coordinates `x`, which broadcast, they lie on those points.
        """

    @abstractmethod
    def changes_at(self, jump: float, t: float, E: float, u: float) -> Iterable[Iterable[Array]]:
        """Its branch after the time `jump` less that before, at the time `t` and for a uniform |E| and u.

        It gives each component in the `Grid.blocks` of this rank.
        """

    @abstractmethod
    def rounding_error(self, times: Array, epsilon: float) -> float:
        """Its relative change at these `times`, if its Scalars change by the share `epsilon`."""

    @abstractmethod
    def check_start(self, blocks: Iterable[Sequence[Array]], t: float) -> None:
        """Refuse a start at which it is not finite. `blocks` has E's components and u, for each of `Grid.blocks`."""


class ModeSource(Term, ABC):
    @abstractmethod
    def on_modes(self, stage: Stage) -> Kernels:
        """Kernels that add to the parts of N."""

    @abstractmethod
    def balance(self, stage: Stage) -> Kernels:
        """Kernels that add to the Total of `stage.gains`, from the modes of the stage's values alone."""


class HoldsMean(Term, ABC):
    """No other term may move the mean of E."""

    @abstractmethod
    def hold(self, values: str, node: Node) -> Kernels:
        """Kernels that correct the modes of E with the suffix `values`, which a scheme has just formed."""

    @abstractmethod
    def work(self, stage: Stage) -> Kernels:
        """Kernels that add the mass that this takes to the Total of `stage.gains`, once N is complete."""


class RandomKicks(Term, ABC):
    @abstractmethod
    def keys(self, tau: float, first: int, count: int) -> dict[str, Array]:
        """The keys of the random numbers, as Scalars, for `count` steps from the time first × τ."""

    @abstractmethod
    def tables(self, modes: Modes, tau: float) -> dict[str, Array]:
        """For the kernels of `after_step`."""

    @abstractmethod
    def after_step(self) -> Kernels:
        """Kernels on the modes of the unknowns, which run once a step is complete.

        The mass that they give or take is no smooth function of time, and goes to `rough_in` and `rough_out`.
        """

    @abstractmethod
    def measure(self) -> Kernels:
        """Kernels on the modes that add to the Totals of a row. The Scalar `age` says how long the run has lasted."""

    @abstractmethod
    def measure_tables(self, modes: Modes) -> dict[str, Array]:
        """For the kernels of `measure`."""


class HasFields(Term, ABC):
    @abstractmethod
    def fields(self) -> dict[str, Array]:
        """Fields on this rank's points. Those that are not `kept` are the input of `load`."""

    @abstractmethod
    def kept(self) -> list[str]:
        """The names of its fields that last through the run."""

    def load(self) -> Work:
        """Work that is done once, from `fields` to `kept`. It starts with their transform."""
        return []


class Drive(Term, ABC):
    has_envelope: ClassVar[bool] = False  # the Model's envelope multiplies its Scalars

    @abstractmethod
    def frequency(self) -> float:
        """At which it drives E. If no term varies in time, `scalars_at` is asked only for t = 0."""

    @abstractmethod
    def amplitudes(self) -> list[Any]:
        """For each component of E: a number, or a field on this rank's points."""

    @abstractmethod
    def scalars_at(self, t: Array) -> dict[str, Array]:
        """Scalars at the times `t`. Kernels find them by `Node.scalar`."""

    def scalars_on_branch(self, t: Array, when: Array) -> dict[str, Array]:
        """`scalars_at`, continued smoothly from the times `when`. It is for a Drive that can jump by itself."""
        return self.scalars_at(t)
