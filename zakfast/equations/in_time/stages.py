"""The times within a step at which a scheme evaluates N, and the names of the arrays of one such evaluation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zakfast.engine import Kernel, Transform, Work
from zakfast.space.arrays import Array


@dataclass(frozen=True)
class Node:
    """A time within a step at which a scheme evaluates N: a node of its quadrature rule."""

    name: str
    time: float  # as a share of τ
    weight: float  # of one evaluation there in an integral over the step, likewise
    # From g = γτ to the weight of a mode's power there in ∫2γ × power dt. For small g that is 2g × weight.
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
    """One evaluation of N, as a Runge–Kutta method has several."""

    values: str  # the suffix of the unknowns that it reads: "" for those at the start of the step
    results: str  # the suffix of the sources that it writes
    node: Node
    opens_step: bool = False  # its values are part of the scheme's state, and already constrained

    def filled(self, work: Work) -> list[Kernel | Transform]:
        """`work`, which was stated for ANY_STAGE, with the names of this stage."""
        node = self.node
        names = {"values": self.values, "results": self.results, "node": node.name}
        names |= {"gained": node.gained, "lost": node.lost}

        def own(general: tuple[str, ...]) -> tuple[str, ...]:
            return tuple([name.format_map(names) for name in general])

        return [
            each.on(*own(each.names)) if isinstance(each, Kernel) else Transform(own(each.sources), own(each.targets))
            for each in work
        ]


# N is lowered once, with these placeholders in its names. So all stages share its kernels and their code.
ANY_STAGE = Stage("{values}", "{results}", Node("{node}", 0.0, 0.0, np.zeros_like, "{gained}", "{lost}"))
