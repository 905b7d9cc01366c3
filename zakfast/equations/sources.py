"""The terms of N. Each belongs to the equation of one field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from zakfast.engine import Field, Kernel, Kernels, Scalar, Total, Work, dot, kernel, to_modes
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import Graph, TimeFunction
from zakfast.equations.in_time.stages import Stage
from zakfast.space.arrays import Array


@dataclass(eq=False)
class Source:
    """A term that any graph gives.

    Attributes
    ----------
    name
        For messages.
    field, values
        The field whose rate of change it adds to, and its graph for each component of that.
    balance
        Whether the change of ∫|field|² that it causes counts as mass "gained" or "lost". With None it does not count.
        Only a term of the first field with no multiplier can count.
    """

    name: str
    field: SystemField
    values: Sequence[Graph]
    balance: str | None = None

    is_external = False  # it need not vanish with its field, so the quotient of the two is no rate


@kernel
def add_scaled(N_hat: Field, F_hat: Field, factor: Scalar) -> None:
    for j in range(N_hat.size):
        N_hat[j] = N_hat[j] + factor * F_hat[j]


@kernel
def work_of_source(Y_hat: Field, F_hat: Field, factor: Scalar, weight: Scalar, gained: Total) -> None:
    for j in range(Y_hat.size):
        gained += 2 * weight * dot(Y_hat[j], factor * F_hat[j])


@dataclass(frozen=True, eq=False)
class SeparableSource:
    """A term a(t) f(x) of a complex field that has a `Source` too. Its work counts as mass gained.

    It keeps f on the modes, where the field's own parts are, and so adds nothing to the work on the points.

    Attributes
    ----------
    name, field
        As in a Source.
    factor, amplitudes
        a(t), and a function that gives each component of f on this rank's points.
    """

    name: str
    field: SystemField
    factor: TimeFunction
    amplitudes: Callable[[], Sequence[Array]]

    @property
    def profile(self) -> SystemField:
        """How f is held."""
        return self.field.like(self.name.capitalize())

    def load(self) -> Work:
        """The work from the components of f on the points to its parts."""
        return [to_modes(*self.profile.on_points()), *self.profile.split()]

    def added(self, stage: Stage) -> list[Kernel]:
        """The kernels that add it to the parts of N."""
        parts = zip(self.field.like(self.field.source).on_modes(stage.results), self.profile.on_modes(), strict=True)
        return [add_scaled.on(N, f, stage.node.scalar(self.factor.name)) for N, f in parts]

    def balance(self, stage: Stage) -> Kernels:
        """The kernels that add its work to the mass gained, from the modes of the stage's values."""
        node = stage.node
        parts = zip(self.field.on_modes(stage.values), self.profile.on_modes(), strict=True)
        factor, weight = node.scalar(self.factor.name), node.scalar("weight")
        return [work_of_source.on(Y, f, factor, weight, node.gained) for Y, f in parts]
