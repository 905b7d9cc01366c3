"""Krogstad's method on y′ = Ly + N(y), for any System."""

import numpy as np

from zakfast.equations.in_time.stages import Node, Stage
from zakfast.equations.phi import phi
from zakfast.equations.system import System
from zakfast.schemes import krogstad
from zakfast.schemes.base import Array, Programs, Scheme, programs_of


def end_weight(g: Array) -> Array:
    """(sinh g − g)/(cosh g − 1), in the place of Simpson's g/3 for ∫2γ|ŷ|² over a step, with g = γτ.

    The rule is then exact for free decay and for a steady mode, however stiff the damping.
    """
    small, large = np.clip(g, -1, 1), np.maximum(abs(g), 1)
    even, decay = (phi(small) + phi(-small)).real, np.exp(-large)
    for_small = small * even[3] / even[2]
    for_large = np.sign(g) * (1 - decay**2 - 2 * large * decay) / (1 - decay) ** 2
    return np.where(abs(g) < 1, for_small, for_large)


START = Node("start", time=0.0, weight=1 / 6, decay_weight=end_weight)
MIDDLE = Node("middle", time=0.5, weight=1 / 3, decay_weight=lambda g: g - end_weight(g))
END = Node("end", time=1.0, weight=1 / 6, decay_weight=end_weight)


def programs(system: System) -> Programs:
    unknowns, results = system.unknowns, [unknown.field() for unknown in system.unknowns]
    step = [
        *system.nonlinearity(Stage(values="", results="1", node=START, opens_step=True)),
        *krogstad.half_way(unknowns, "2"), *system.nonlinearity(Stage(values="2", results="2", node=MIDDLE)),
        *krogstad.half_way(unknowns, "3"), *system.nonlinearity(Stage(values="3", results="3", node=MIDDLE)),
        *krogstad.fourth_stage(unknowns, results), *system.nonlinearity(Stage(values="4", results="4", node=END)),
        *krogstad.last_term(unknowns, results), *system.after_step(END),
    ]  # fmt: skip
    return programs_of(system, step)


SCHEME = Scheme(
    "etd4",
    4,
    programs,
    krogstad.tables,
    cost=12,
    phase_scale=4.0,
    nodes=lambda system: (START, MIDDLE, END),
    indicator=krogstad.indicator,
    indicator_order=3,
    has_terms=True,
    one_step=True,
    adaptive=True,
)
