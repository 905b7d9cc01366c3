"""Decide where each field of a program lives, so that few whole arrays serve many fields.

A field that one pass makes and uses stays in a tile in cache. Only a field in transit between the
two sides, or one that waits for a later pass, takes a whole array, and only for as long as that.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import count

from zakfast.engine.language.program import Pass, departure, is_modes, is_real, transit
from zakfast.engine.memory.layout import Layout
from zakfast.engine.memory.store import Pool, pool_of


@dataclass
class Placement:
    """Where a program's fields lie: for each pass, the number of each field's work array within its Pool."""

    arrays: list[dict[str, int]] = field(default_factory=list)
    inputs: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, int] = field(default_factory=dict)

    def needs(self, layout: Layout) -> Counter[Pool]:
        """How many work arrays of each Pool the program needs."""
        needed = Counter[Pool]()
        for name, number in {item for numbers in (self.inputs, *self.arrays) for item in numbers.items()}:
            pool = pool_of(name, layout)
            needed[pool] = max(needed[pool], number + 1)
        return needed


def _waiting(passes: list[Pass], outputs: Collection[str]) -> list[set[str]]:
    """For each pass, the fields whose values a later one needs. A field that arrives again replaces its values."""
    waiting = [set(outputs)]
    for pass_ in reversed(passes[1:]):
        needed = waiting[-1].union(pass_.names).difference(pass_.arriving)
        waiting.append(needed.union(map(transit, pass_.arriving)))
    return waiting[::-1]


def assign(
    passes: list[Pass], layout: Layout, kept: Collection[str], inputs: Collection[str], outputs: Collection[str]
) -> Placement:
    """Give each field the lowest array that is free. Fields in `kept` have arrays of their own."""
    held: dict[str, int] = {}

    def take(name: str) -> int:
        kind = pool_of(name, layout), is_modes(name)
        busy = {number for other, number in held.items() if (pool_of(other, layout), is_modes(other)) == kind}
        lowest_free = next(number for number in count() if number not in busy)
        return held.setdefault(name, lowest_free)

    placement = Placement(inputs={name: take(name) for name in inputs if name not in kept})
    for pass_, waiting in zip(passes, _waiting(passes, outputs), strict=True):
        here = dict(held)
        for name in pass_.names:
            if name in pass_.arriving:  # a tile is read whole before its place is written to
                held.pop(transit(name), None)
            if name not in kept and name in waiting:
                here[name] = take(name)
        for name in [name for name in held if name not in waiting and name not in pass_.leaving]:
            del held[name]
        for name in pass_.leaving:
            if name not in waiting:
                held.pop(name, None)
            here[departure(name)] = take(transit(name))
        placement.arrays.append(here)
    placement.outputs = {name: held[name] for name in outputs if name not in kept}
    if not layout.is_compact:
        _number_modes_after_slabs(placement)
    return placement


def _number_modes_after_slabs(placement: Placement) -> None:
    """Give waiting modes other arrays than slabs have in the same program, since they lie in another order."""
    numberings = [placement.inputs, placement.outputs, *placement.arrays]
    for real in (False, True):
        entries = [(numbers, name) for numbers in numberings for name in numbers if is_real(name) == real]
        slab_arrays = max((numbers[name] + 1 for numbers, name in entries if not is_modes(name)), default=0)
        for numbers, name in entries:
            if is_modes(name):
                numbers[name] += slab_arrays
