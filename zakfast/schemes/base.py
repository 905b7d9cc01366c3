"""What a scheme is."""

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from zakfast.model import Model
from zakfast.engine import Kernel, Transform, to_modes

Array = NDArray[Any]
Work = Sequence[Kernel | Transform]
Tables = Callable[[Array, float, Model], dict[str, Array]]  # of k², τ and the model


@dataclass(frozen=True)
class Programs:
    """`v` is u_t. Each part may use the Scalar `tau`, and the table `k2` of complex fields."""

    state: tuple[str, ...]  # the fields that last from step to step: a checkpoint
    start: Work  # from E, u and v on the points to the state
    step: Work  # from modes to modes; its Total `mass` is Σ|Ê|², which watches for blow-up
    look: Work  # from the state, left as it is, to E, u and v on the points and on the modes


@dataclass(frozen=True)
class Scheme:
    name: str
    order: int
    programs: Callable[[Model], Programs]
    tables_E: Tables
    tables_u: Tables
    cost: float  # of a step, in complex transforms; a real one counts a half
    terms: frozenset[str] = field(default_factory=frozenset)  # of the model, beyond epsilon
    one_step: bool = False  # the state is just (E, u, v), so τ may change at no loss
    adaptive: bool = False
    stable_below: float | None = None  # the largest safe τ k², at the grid's largest k
    needs_slow_sound: bool = False  # it blows up unless τ shrinks with ε
    depends_on_unit: bool = False  # of length: it finds E through (1−Δ)⁻¹

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, in this process or another, is the scheme of the same name."""
        return pkgutil.resolve_name, (f"zakfast.schemes.{self.name}:SCHEME",)


FROM_POINTS = (to_modes("E", "u", "v"),)
