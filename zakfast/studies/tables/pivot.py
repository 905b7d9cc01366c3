"""From the rows of results.csv to blocks of cells, with their orders and their maximum."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from zakfast.errors import checks
from zakfast.storage import results
from zakfast.storage.results import Row

REFINED = ("tau", "cfl", "time.tol", "K")  # the keys in which an error has an order
SAME_THING = (("cfl", "tau"), ("grid.shape", "K"))  # the first of a pair decides the second
INCOMPLETE = "incomplete"
NORM_ERROR = re.compile(r"(error_.+)_(L2|max|H[-.\d]+)")


@dataclass(frozen=True, order=True)
class RelativeStep:
    """A step as a share of tau0, the longest step of the runs that differ only in their step."""

    share: float

    def __str__(self) -> str:
        return "tau0" if self.share == 1 else f"tau0/{1 / self.share:.6g}"


@dataclass
class TableCell:
    """One cell. Without a `number`, its `status` says why."""

    number: float | None = None
    status: str = "-"
    floor: float = 0.0
    order: float | None = None
    has_warning: bool = False
    is_unchecked: bool = False  # the error of its reference is unknown
    is_on_reference_grid: bool = False

    @property
    def marks(self) -> str:
        if self.number is None:
            return ""
        return "*" * results.is_near(self.number, self.floor) + "?" * self.is_unchecked + "!" * self.has_warning


@dataclass
class Pivot:
    """One block of a table. The last line of `entries` is the maximum of the others."""

    value: str
    fixed: Row  # the other swept keys
    row_key: str
    column_key: str
    rows: list[Any]
    columns: list[Any]
    entries: list[list[TableCell]]
    order_in: str | None
    notes: list[str] = field(default_factory=list)


def short_name(key: str) -> str:
    return key.removeprefix("model.").removeprefix("time.")


def _swept_key(what: str, name: Any, keys: list[str]) -> str:
    """The column that `name` means, with or without its table."""
    if not isinstance(name, str):
        raise TypeError(f"{what} must be the name of a swept key, not {name!r}")
    found = [key for key in keys if key == name.removeprefix("time.") or key == name]
    found = found or [key for key in keys if key.partition(".")[2].lower() == name.lower() or key == name.upper()]
    if len(found) != 1:
        raise ValueError(f"{what} must be one of the keys of this sweep, {', '.join(found or keys)}, not {name!r}")
    return found[0]


def _value_column(name: Any, runs: list[Row]) -> str:
    after = list(runs[0])[list(runs[0]).index("status") :]
    numeric = [key for key in after if all(type(run[key]) in (int, float, type(None)) for run in runs)]
    of_norm = NORM_ERROR.fullmatch(name) if isinstance(name, str) else None
    if of_norm and of_norm[1] in numeric and name not in numeric:
        known = ", ".join(key for key in numeric if key.startswith("error_"))
        raise ValueError(
            f"this sweep has no {name}, only {known}. Add the norm to sweep.norms and sweep again: no run is repeated"
        )
    return checks.choice("value", name, numeric)


def _with_relative_steps(runs: list[Row]) -> list[Row]:
    """Each run with a "step". It is relative if the steps depend on another key, but are refined alike."""
    lines = results.series(runs, "tau")
    shares = [tuple(float(f"{run['tau'] / line[0]['tau']:.9g}") for run in line) for line in lines]
    if len(set(shares)) != 1 or len({line[0]["tau"] for line in lines}) == 1:
        return [run | {"step": run["tau"]} for run in runs]
    steps = {id(run): RelativeStep(share) for line in lines for run, share in zip(line, shares[0], strict=True)}
    return [run | {"step": steps.get(id(run))} for run in runs]


def _place(run: Row, key: str) -> Any:
    return run["step" if key == "tau" else key]


def _places(runs: list[Row], key: str) -> list[Any]:
    """The values of `key`: steps and grids from coarse to fine, and others in the order of the sweep."""
    places = list(dict.fromkeys(_place(run, key) for run in runs))
    return sorted(places, reverse=key != "K") if key in REFINED and None not in places else places


def _entry(run: Row | None, value: str, everything: list[Row]) -> TableCell:
    if run is None:
        return TableCell()
    if run["status"] != "ok":
        return TableCell(status=str(run["status"]))
    if run[value] is None or math.isnan(run[value]):
        return TableCell()
    entry = TableCell(run[value], has_warning=bool(run.get("warnings")))
    if value.startswith("error_"):
        entry.floor = results.floor_of(run, value)
        if run["reference"] != "exact":
            entry.is_on_reference_grid = run["is_on_reference_grid"]
            entry.is_unchecked = run["reference_error"] is None and not any(
                other["run"] == run["reference"] and other["reference"] is None for other in everything
            )
    return entry


def _maximum(column: list[TableCell]) -> TableCell:
    """The largest entry of a `column`. It is as uncertain as the most uncertain one, and unknown if one is missing."""
    numbers = [entry.number for entry in column if entry.number is not None]
    if len(numbers) < len(column):
        return TableCell(status=INCOMPLETE)
    return TableCell(
        max(numbers),
        floor=max(entry.floor for entry in column),
        has_warning=any(entry.has_warning for entry in column),
        is_unchecked=any(entry.is_unchecked for entry in column),
        is_on_reference_grid=any(entry.is_on_reference_grid for entry in column),
    )


def _add_orders(line: list[TableCell], key: str, places: list[Any]) -> None:
    """Give each entry of `line` its order, from its coarser neighbour. Places that have no run do not count."""
    sizes = [place.share if isinstance(place, RelativeStep) else place for place in places]
    pairs = [pair for pair in zip(line, sizes, strict=True) if pair[1] and pair[0] != TableCell()]
    for (coarse, before), (fine, after) in zip(pairs, pairs[1:], strict=False):
        if not (key == "K" and fine.is_on_reference_grid):
            refinement = after / before if key == "K" else before / after
            fine.order = results.order((coarse.number, coarse.floor), (fine.number, fine.floor), refinement)


def _step_note(runs: list[Row], keys: tuple[str, str]) -> str:
    """What tau0 is, for each value of the keys that it depends on."""
    longest = [float(f"{run['tau'] / run['step'].share:.6g}") for run in runs]
    others = [key for key in keys if key not in ("tau", "cfl")]
    for chosen in (*([key] for key in others), others):
        names = [", ".join(f"{short_name(key)} = {results.shown(run[key])}" for key in chosen) for run in runs]
        if len(pairs := dict.fromkeys(zip(names, longest, strict=True))) == len(set(names)):
            break
    return "tau0 is " + "; ".join(f"{tau:g} for {name}" for name, tau in pairs)


def _pivot(runs: list[Row], keys: tuple[str, str], others: list[str], value: str, everything: list[Row]) -> Pivot:
    if len({(run["step"], run["tau"]) for run in runs}) == len({run["step"] for run in runs}):
        runs = [run | {"step": run["tau"]} for run in runs]  # within this block, the steps are the same
    row_key, column_key = keys
    cells = {(_place(run, row_key), _place(run, column_key)): run for run in runs}
    if len(cells) < len(runs):
        raise ValueError(
            f"several runs have the same {row_key} and {column_key}, and no other column of {results.RESULTS} "
            "tells them apart: choose other rows or columns, or remove the repeated values from [sweep]"
        )
    rows, columns = _places(runs, row_key), _places(runs, column_key)
    entries = [[_entry(cells.get((row, column)), value, everything) for column in columns] for row in rows]
    by_column = [list(column) for column in zip(*entries, strict=True)]
    entries.append([_maximum(column) for column in by_column])
    refined = [key for key, places in ((column_key, columns), (row_key, rows)) if key in REFINED and len(places) > 1]
    order_in = refined[0] if refined and value.startswith("error_") else None
    if order_in:
        lines, places = (entries, columns) if order_in == column_key else (by_column, rows)
        for line in lines:
            _add_orders(line, order_in, places)
    fixed = {key: _place(runs[0], key) for key in others}
    pivot = Pivot(value, fixed, row_key, column_key, rows, columns, entries, order_in)
    if "cfl" not in (*keys, *others) and all(isinstance(run["step"], RelativeStep) for run in runs):
        pivot.notes.append(_step_note(runs, keys))
    if "K" in keys and any(entry.is_on_reference_grid for entry in entries[-1]) and len(_places(runs, "K")) > 1:
        pivot.notes.append("The finest grid is that of the reference, so it shows no error in space and no order in K")
    return pivot


def pivots(runs: list[Row], rows: Any, columns: Any, value: Any) -> list[Pivot]:
    """A block for each combination of the swept keys other than `rows` and `columns`."""
    swept = list(results.setup_of(runs[0]))
    keys = _swept_key("rows", rows, swept), _swept_key("columns", columns, swept)
    if keys[0] == keys[1]:
        raise ValueError(f"rows and columns are both {keys[0]}: choose two of {', '.join(swept)}")
    value = _value_column(value, runs)
    finest = results.on_reference_grid(runs)
    runs = [run | {"is_on_reference_grid": run["run"] in finest} for run in _with_relative_steps(runs)]
    others = [key for key in swept if key not in keys and len(_places(runs, key)) > 1]
    for cause, effect in SAME_THING:
        if cause in swept:
            others = [key for key in others if key != (cause if effect in keys else effect)]
    blocks: dict[tuple[Any, ...], list[Row]] = {}
    for run in runs:
        blocks.setdefault(tuple(_place(run, key) for key in others), []).append(run)
    return [_pivot(block, keys, others, value, runs) for block in blocks.values()]
