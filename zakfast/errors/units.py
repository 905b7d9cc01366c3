"""Read the unit that a value carries, so that it is converted or reported, and never silently dropped.

A quantity of astropy or pint is asked for the size of its unit, and neither library is imported for that.
NetCDF, xarray and the headers of tables spell a unit as text, which is parsed here.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zakfast.errors.findings import warn

# CODATA 2022, in SI units.
CHARGE, BOLTZMANN, ATOMIC_MASS = 1.602176634e-19, 1.380649e-23, 1.66053906892e-27
ELECTRON_MASS = 9.1093837139e-31
ANGULAR = "rad/s"  # as the unit that is wanted, it refuses hertz
CYCLIC = "Hz"  # and this one refuses angles
ATTRIBUTES = ("units", "unit", "Units", "Unit", "UNITS", "UNIT")  # the names under which an array states its unit
REMEDY = "Convert it with plasma.to_model(...), or give plain numbers in the model's units"


@dataclass(frozen=True)
class Unit:
    """A unit: `size` times the product of the `powers` of m, s, kg, A and K. An angle in radians is a plain number."""

    size: float = 1.0
    powers: tuple[int, ...] = (0, 0, 0, 0, 0)

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(self.size * other.size, tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __pow__(self, n: int) -> "Unit":
        return Unit(self.size**n, tuple(n * power for power in self.powers))


class UnitOfQuantity(str):
    """The text of a quantity's unit, with the `meaning` that its library gives it, and whether it `has_angle`."""

    meaning: Unit
    has_angle: bool


_JOULE = Unit(1.0, (2, -2, 1, 0, 0))
_UNITS = {  # by the symbol and the names
    "m meter metre": Unit(1.0, (1, 0, 0, 0, 0)),
    "s second sec": Unit(1.0, (0, 1, 0, 0, 0)),
    "min minute": Unit(60.0, (0, 1, 0, 0, 0)),
    "Hz hertz": Unit(1.0, (0, -1, 0, 0, 0)),
    "g gram": Unit(1e-3, (0, 0, 1, 0, 0)),
    "u amu dalton unified_atomic_mass_unit": Unit(ATOMIC_MASS, (0, 0, 1, 0, 0)),
    "Da": Unit(ATOMIC_MASS, (0, 0, 1, 0, 0)),
    "A ampere": Unit(1.0, (0, 0, 0, 1, 0)),
    "C coulomb": Unit(1.0, (0, 1, 0, 1, 0)),
    "K kelvin": Unit(1.0, (0, 0, 0, 0, 1)),
    "N newton": Unit(1.0, (1, -2, 1, 0, 0)),
    "J joule": _JOULE,
    "eV electronvolt electron_volt": Unit(CHARGE) * _JOULE,
    "V volt": Unit(1.0, (2, -3, 1, -1, 0)),
    "T tesla": Unit(1.0, (0, -2, 1, -1, 0)),
    "G gauss": Unit(1e-4, (0, -2, 1, -1, 0)),
    "rad radian": Unit(),
    "cycle turn": Unit(2 * math.pi),
}
_PREFIXES = {
    "": 1.0, "f femto": 1e-15, "p pico": 1e-12, "n nano": 1e-9, "u micro": 1e-6, "m milli": 1e-3, "c centi": 1e-2,
    "k kilo": 1e3, "M mega": 1e6, "G giga": 1e9, "T tera": 1e12,
}  # fmt: skip
_PLAIN = re.compile(
    r"|-|none|unitless|(non-?)?dimension(less|al)|normali[sz]ed|a\.u\.|(arb\.?|arbitrary|model)( units?)?"
)
_SPELLINGS = str.maketrans("µμ−⁻⁰¹²³⁴⁵⁶⁷⁸⁹·", "uu--0123456789*", "{}$")
_POWER = r"(?:\s*(?:\^|\*\*)\s*)?"
_TOKEN = re.compile(rf"\s*(?:([/*.(])|([A-Za-z_]+|\)|1(?![\d.])){_POWER}(?:([-+]?\d)|\(([-+]?\d)\))?(?!\.?\d))")


def _named_units() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """All known units, by their symbols, whose letter case matters, and by their names in lower case."""
    symbols = {"1": Unit()}
    names: dict[str, Unit] = {}
    for prefixes, size in reversed(_PREFIXES.items()):
        short, _, long = prefixes.partition(" ")
        for spellings, unit in _UNITS.items():
            symbol, *words = spellings.split()
            symbols[short + symbol] = Unit(size) * unit
            names |= {long + word + plural: Unit(size) * unit for word in words for plural in ("", "s")}
    return symbols, names


_SYMBOLS, _NAMES = _named_units()


def parsed(text: str) -> Unit | None:
    """The unit that `text` spells, such as "mV / m", "m s-1" or "1 / (s m3)"; None if it is unknown."""
    if isinstance(text, UnitOfQuantity):
        return text.meaning
    text = text.strip().translate(_SPELLINGS)
    if _PLAIN.fullmatch(text.lower()):
        return Unit()
    product, sign, position = Unit(), 1, 0
    outer: list[tuple[Unit, int]] = []  # the product and the sign before each open bracket
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return None
        position, mark, name = token.end(), token[1], token[2]
        if mark == "/":
            sign = -1
        elif mark == "(":
            outer.append((product, sign))
            product, sign = Unit(), 1
        elif name:
            unit = _SYMBOLS.get(name) or _NAMES.get(name.lower())
            if name == ")" and outer:
                unit, (product, sign) = product, outer.pop()
            if unit is None:
                return None
            product, sign = product * unit ** (sign * int(token[3] or token[4] or 1)), 1
    return None if outer else product


def is_labelled(values: Any) -> bool:
    """Whether `values` is a DataArray or a Variable of xarray, which is not imported to find out."""
    return all(hasattr(values, name) for name in ("dims", "attrs", "dtype", "isel"))


def _in_base_units(quantity: Any) -> tuple[float, dict[str, float]] | None:
    """The size of the unit of `quantity`, and the powers of its base units, as pint or astropy gives them.

    None if it is of another library, or if its unit is no multiple of the base units, as for °C and dB.
    """
    if hasattr(quantity, "to_root_units"):
        zero, one = (type(quantity)(n, quantity.units).to_root_units() for n in (0, 1))
        return None if zero.magnitude else (float(one.magnitude), dict(one.unit_items()))
    unit = getattr(quantity, "unit", None)
    if unit is not None and hasattr(unit, "decompose") and hasattr(unit := unit.decompose(), "scale"):
        return float(unit.scale), dict(zip(map(str, unit.bases), unit.powers, strict=True))
    return None


def _with_meaning(text: str, quantity: Any) -> str:
    """`text`, which spells the unit of `quantity`, as a UnitOfQuantity if the library can state that in SI units."""
    if not (found := _in_base_units(quantity)):
        return text
    size, powers = found
    unit = UnitOfQuantity(text)
    unit.meaning, unit.has_angle = Unit(size), bool({"rad", "radian"} & set(powers))
    for name, power in powers.items():
        base = parsed(name)
        if base is None or power % 1:
            return text
        unit.meaning *= base ** int(power)
    return unit


def unit_in(attributes: Mapping[str, Any]) -> Any:
    """The unit among the `attributes` of an array, as it is stored there; None if they state none."""
    return next((attributes[name] for name in ATTRIBUTES if name in attributes), None)


def unit_of(value: Any) -> str | None:
    """The unit of an astropy or pint quantity, or of an xarray object; None if `value` has none."""
    if is_labelled(value):
        corner = value.isel(dict.fromkeys(value.dims, slice(1))).data  # pint may lie within
        stated = unit_in(value.attrs)
        return unit_of(corner) or (None if stated is None else str(stated))
    if not hasattr(value, "shape") and not hasattr(value, "magnitude"):
        return None
    if hasattr(value, "unit_items"):  # pint's own text depends on the user's settings
        factors = [name if power == 1 else f"{name}^{float(power):g}" for name, power in value.unit_items()]
        return _with_meaning(" ".join(factors), value)
    unit = value.unit if hasattr(value, "unit") else getattr(value, "units", None)
    return None if unit is None else _with_meaning(str(unit), value)


def scaled(what: str, value: Any, factor: float) -> Any:
    """`factor` times the numbers of `value`, without its unit. `what` names it in a refusal."""
    if is_labelled(value):
        result = value.copy(data=np.asarray(scaled(what, value.data, factor)))
        result.attrs = {name: each for name, each in result.attrs.items() if name not in ATTRIBUTES}
        return result
    if np.ma.is_masked(value):
        raise ValueError(f"{what} has masked values: fill them first")
    numbers = np.asarray(getattr(value, "magnitude", value))
    return (numbers if factor == 1 else factor * numbers)[()]


def size_in(what: str, unit: str, wanted: str) -> float:
    """How many of the unit `wanted` make one `unit`. An energy serves as a temperature."""
    given, target = parsed(unit), parsed(wanted) or Unit()
    if given is None:
        raise ValueError(f"{what} has the unit {unit!r}, which is unknown: convert it to {wanted}")
    if wanted == "K" and given.powers == _JOULE.powers:
        return given.size / BOLTZMANN
    if given.powers != target.powers:
        raise ValueError(f"{what} is in {unit}, which cannot be converted to {wanted or 'a plain number'}")
    has_angle = unit.has_angle if isinstance(unit, UnitOfQuantity) else re.search("rad|cycle|turn", unit.lower())
    if wanted == ANGULAR and re.search("hz|hertz", unit.lower()) and not has_angle:
        raise ValueError(f"{what} is in {unit}, but is an angular frequency: give 2π times the hertz, in rad/s")
    if wanted == CYCLIC and has_angle:
        raise ValueError(f'{what} is in {unit}, but is no angular frequency: give it in hertz, as in "930 MHz"')
    return given.size / target.size


def converted(what: str, value: Any, wanted: str) -> Any:
    """`value` in the unit `wanted`, if it is a quantity or text such as "2 eV". Any other is returned as it is."""
    if isinstance(value, str) and (stated := split(value)):
        return stated[0] * size_in(what, stated[1], wanted)
    unit = unit_of(value)
    return value if unit is None else scaled(what, value, size_in(what, unit, wanted))


def split(text: str) -> tuple[float, str] | None:
    """The number and the unit in text such as "2 eV" or "2*eV"; None if it is something else."""
    found = re.fullmatch(r"\s*([-+]?(?>\d+\.?\d*|\.\d+)(?>[eE][-+]?\d+)?+)\s*\*?\s*(\S.*)", text)
    return (float(found[1]), found[2].strip()) if found and parsed(found[2]) else None


def plain_size(unit: str) -> float | None:
    """The number that a `unit` without a dimension stands for, as km/m does for 1000; otherwise None."""
    found = parsed(unit)
    return found.size if found and not any(found.powers) else None


def dropped(what: str, unit: str, remedy: str = REMEDY) -> float:
    """The factor for numbers whose `unit` cannot be converted. Warns, unless it has no dimension."""
    if (size := plain_size(unit)) is None:
        warn("ignored-unit", f"{what} is in {unit}, but its numbers are taken to be in the model's units. {remedy}.")
    return size or 1.0


def without_unit(what: str, value: Any) -> Any:
    """The numbers of `value`, where no plasma is at hand to convert them. Warns if that drops a unit."""
    unit = unit_of(value)
    return value if unit is None else scaled(what, value, dropped(what, unit))
