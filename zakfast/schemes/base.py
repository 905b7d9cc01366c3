"""What a scheme is."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from zakfast.engine import Kernels, Wavenumbers, Work, to_modes, to_points
from zakfast.equations.fields import SystemField
from zakfast.equations.in_time.stages import NOW, Node
from zakfast.equations.kernels import power
from zakfast.equations.system import System
from zakfast.space.arrays import Array

FROM_POINTS = (to_modes("E", "u", "v"),)


def _inspect_modes_then_points(on_modes: Work, on_points: Work) -> Work:
    return [*on_modes, to_points("E", "u"), *on_points]


@dataclass(frozen=True)
class Programs:
    """A scheme's work. `v` is u_t. Each part may use the Scalar `tau` and the tables of the System.

    The defaults are for a state that holds the modes of E, u and v.
    """

    state: tuple[str, ...]  # the fields that last from step to step: a checkpoint
    step: Work  # from modes to modes; its Total `mass` is Σ|Ê|², which watches for blow-up
    start: Work = FROM_POINTS  # from E, u and v on the points to the state
    look: Work = (to_points("E", "u", "v"),)  # from the state, left as it is, to E, u and v on the points
    # Like `look`, but it runs some kernels on the modes of E, u and v, and some on the points of E and u.
    inspect: Callable[[Work, Work], Work] = _inspect_modes_then_points
    inspect_modes: Callable[[Work], Work] = lambda on_modes: on_modes  # the same, with no need of the points
    rings: Sequence[Sequence[str]] = ()  # fields of the state that hold past values, as the engine's `Workload` says
    others: Mapping[str, Work] = field(default_factory=dict)  # by name
    scalars: tuple[str, ...] = ()  # real ones that those use


def programs_of(system: System, step: Work) -> Programs:
    """The Programs of a scheme whose state is the unknowns of `system`, and whose `step` replaces them."""
    points = [name for each in system.fields for name in each.on_points()]
    splits = [kernel for each in system.fields for kernel in each.split()]

    def on_points(fields: Sequence[SystemField]) -> Work:
        names = [name for each in fields for name in each.on_points()]
        return [*(kernel for each in fields for kernel in each.join()), to_points(*names)]

    return Programs(
        state=tuple(unknown.field() for unknown in system.unknowns),
        step=[*step, *(power.on("mass", part) for part in system.fields[0].on_modes())],
        start=[to_modes(*points), *splits, *system.constraints("", NOW)],
        look=on_points(system.fields),
        inspect=lambda modes, points: [*modes, *on_points(system.shown_fields), *points],
    )


@dataclass(frozen=True)
class Weaknesses:
    """How a scheme for the Zakharov system can go wrong other than by its order. The checks warn of each."""

    stable_below: float | None = None  # the largest safe τ|A|, for the grid's fastest wave of E
    tolerated_growth: float = 0.0  # the e-foldings by which longer steps may grow a resonance before a warning is due
    # It forms AE on the points, where the rounding errors of the shortest waves reach all others. This is the largest
    # safe |A|, times the precision's epsilon.
    accurate_below: float | None = None
    needs_slow_sound: bool = False  # it blows up unless τ shrinks with ε
    is_splitting: bool = False  # E itself goes through transforms in each step, and keeps their rounding errors
    has_elliptic_solve: bool = False  # it finds E through (1 + A)⁻¹, so its error depends on the unit of length


@dataclass(frozen=True)
class Scheme:
    """A time integrator: its work and tables for a System, and what step control and the checks must know of it."""

    name: str
    order: int
    programs: Callable[[Any], Programs]  # for a System; without `has_terms`, for a ZakharovSystem
    tables: Callable[[Any, Wavenumbers, float], dict[str, Array]]  # for some modes and a step τ
    cost: float  # of a step, in complex transforms; a real one counts a half
    # A wave that turns through x radians per step feels N with a relative error of about (x / phase_scale)^order.
    phase_scale: float
    has_terms: bool = False  # it steps any System, and not just a scalar field without terms
    has_potentials: bool = False  # without `has_terms`: it still steps the terms that only add a potential
    nodes: Callable[[System], Sequence[Node]] = lambda system: ()  # the times in a step that the System's kernels use
    one_step: bool = False  # the state is just (E, u, v), so τ may change at no loss
    history: int = 0  # of a multistep scheme: the evaluations of N that it remembers
    adaptive: bool = False
    # For automatic steps: kernels that follow a step, and add the squared norm of a sign of its error to the
    # Totals `indicator_GROUP` of the unknowns' groups. That sign goes as τ^indicator_order.
    indicator: Callable[[System], Kernels] = lambda system: ()
    indicator_order: int = 0
    has_exact_sound: bool = False  # free sound may turn through any angle per step
    weaknesses: Weaknesses = Weaknesses()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, in this process or another, is the scheme of the same name."""
        return pkgutil.resolve_name, (f"zakfast.schemes.{self.name}:SCHEME",)
