"""The kinds "thermal" and "from_spectrum" of a case. A spectrum is a formula, or a table in initial.file."""

import re
from pathlib import Path
from typing import Any

from zakfast.cases.case import InitialTable
from zakfast.cases.tables import of_wavenumbers
from zakfast.formulas import Names
from zakfast.initial.spectral import SPECTRA, RandomModes
from zakfast.model import Model, Plasma
from zakfast.space.grid import Grid
from zakfast.space.state import FIELDS
from zakfast.storage import datafiles

TABLES = {name: datafiles.WantedField(f"spectrum_{name}", is_real=True) for name in ("E", "u")}


def _spectrum(table: InitialTable, name: str, ndim: int, names: Names, plasma: Plasma | None) -> Any:
    """The spectrum of the field `name`: a number, a function of the wavenumber, or None."""
    parameter, wanted = SPECTRA[name], TABLES[name]
    value = (table.model_extra or {}).get(wanted.name)
    if isinstance(value, str):
        return of_wavenumbers.from_formula(parameter, f"initial.{wanted.name}", value, ndim, names)
    if value is None and table.file:
        return of_wavenumbers.from_file(parameter, Path(table.file), wanted, plasma, beyond="zero")
    return value


def _refuse_spectra_as_fields(table: InitialTable) -> None:
    for name in FIELDS:
        if re.search(r"\bk[xyz]?\b", str(getattr(table, name))):
            raise ValueError(
                f"initial.{name} is a field, and so a formula in x, y and z. "
                'Give a formula in k as spectrum_E or spectrum_u, with kind = "from_spectrum"'
            )


def random_modes(table: InitialTable, grid: Grid, names: Names, model: Model) -> RandomModes:
    """The random modes of a `table` with one of these kinds. All ranks must call it."""
    _refuse_spectra_as_fields(table)
    seed = (table.model_extra or {}).get("seed")
    if table.kind == "thermal":
        return RandomModes.thermal(grid, model, seed)
    with grid.ranks.together():
        spectra = {name: _spectrum(table, name, grid.ndim, names, model.plasma) for name in TABLES}
    if all(spectrum is None for spectrum in spectra.values()):
        remedy = 'a formula in k, such as "exp(-k^2)", or a table of that name in initial.file'
        if table.file:
            remedy = f"{table.file} has no table of that name. Name the array, the column or the file so"
        raise ValueError(f'kind = "from_spectrum" needs spectrum_E or spectrum_u: {remedy}')
    for name, formula in (("E", table.E), ("E", table.potential), ("u", table.u)):
        if formula is not None and spectra[name] is not None:
            raise ValueError(f"[initial] gives {name} twice, by a formula and by spectrum_{name}: keep one")
    return RandomModes.given(grid, spectra["E"], spectra["u"], seed, model)
