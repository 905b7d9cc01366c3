"""The inner table model.beam. Its numbers are in SI units, unlike the others of [model]."""

from collections.abc import Mapping
from typing import Any

from zakfast.cases.values import number_or_quantity
from zakfast.errors import checks
from zakfast.formulas import Names
from zakfast.model.plasma.beam import Beam, stated

KEYS, OPTIONAL = ("fraction", "speed", "spread", "path"), ("path",)
SI = Names(units={"m": 1.0, "cm": 0.01, "km": 1000.0, "s": 1.0})
EXAMPLE = "{fraction = 1e-5, speed = 2e6, spread = 3e5}"


def checked_beam(what: str, table: Any) -> dict[str, float]:
    """The arguments of a Beam, from the `table` that a case gives as the key `what`."""
    if isinstance(table, Beam):
        return stated(table)
    if not isinstance(table, Mapping):
        raise TypeError(f'{what} must be a table such as {EXAMPLE}. A frozen beam is growth = "beam(...)"')
    given = {checks.choice(f"key in {what}", key, KEYS): value for key, value in table.items()}
    if len(given) < len(table):
        raise ValueError(f"{what} has a key twice, in two spellings: keep one")
    if missing := [key for key in KEYS if given.get(key) is None and key not in OPTIONAL]:
        raise ValueError(f"{what} lacks {missing[0]}: give a table such as {EXAMPLE}")
    return stated(Beam(**{key: number_or_quantity(f"{what}.{key}", value, SI) for key, value in given.items()}))
