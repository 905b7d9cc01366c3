"""The names that a formula may use beside its variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Names:
    """Further names that a formula may use. They are in lower case, except `units`, whose case matters."""

    constants: Mapping[str, float] = field(default_factory=dict)
    functions: Mapping[str, tuple[Callable[..., Any], int]] = field(default_factory=dict)  # with their arities
    # Functions that get kx, ky and kz after their own arguments, each with the key in which it belongs.
    of_wavenumber: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)  # names, as written, that would mislead; with the reasons


NO_NAMES = Names()
OF_PLASMA = ("m", "s", "v", "n0", "landau_e", "landau_u", "beam", "magnetised")
HERTZ = ("Hz", "kHz", "MHz", "GHz")
MULTIPLES = {
    "m": ("km", "cm", "mm", "um", "nm"),
    "s": ("ms", "us", "ns", "ps", "fs"),
    "1/s": HERTZ,
    "V": ("kV", "mV", "uV"),
}
PREFIXED = {name: base for base, names in MULTIPLES.items() for name in names}
