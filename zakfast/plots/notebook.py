"""How a State and a Run show themselves in a notebook: a summary and a picture, as HTML."""

import base64
import html
import io
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from zakfast.diagnostics import mass
from zakfast.plots import zakharov
from zakfast.plots.canvas import style
from zakfast.plots.fields import Quantities, draw_fields, draw_moment
from zakfast.runs.reader import Run
from zakfast.space.state import State
from zakfast.storage.folder import Folder
from zakfast.storage.snapshots import states_in


class _InMemory:
    """A State, read as a snapshot is."""

    def __init__(self, state: State) -> None:
        self._state, self.grid, self.t, self.infos = state, state.grid, state.t, state.infos
        self.plasma = getattr(state.model, "plasma", None)
        self.profiles, self.is_electromagnetic, self.is_thinned = list[str](), False, False

    def read(self, field: str, where: Any = None) -> NDArray[Any]:
        f = self._state.fields[field]
        leading = (slice(None),) * (f.ndim - self.grid.ndim)
        return f[(*leading, *(where if isinstance(where, tuple) else (where,)))]  # type: ignore[no-any-return]


def _html(title: str, facts: dict[str, Any], figure: Figure | None) -> str:
    cells = {name: f"{value:.6g}" if isinstance(value, float) else str(value) for name, value in facts.items()}
    rows = "".join(f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in cells.items())
    picture = ""
    if figure:
        figure.savefig(data := io.BytesIO(), format="png", dpi=100)
        picture = f'<img alt="the fields" src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}">'
    return f"<div><b>{html.escape(title)}</b><table>{rows}</table>{picture}</div>"


def of_state(state: State) -> str:
    grid = state.grid
    facts: dict[str, Any] = {"t": state.t, "points": grid.label, "length": " × ".join(f"{n:.6g}" for n in grid.length)}
    if grid.ranks.size > 1:  # one rank alone may be showing it
        return _html("State", facts | {"rows of this rank": grid.rows}, None)
    first = state.infos[0]
    facts |= {f"components of {first.name}": first.count, "mass": mass(state)} | zakharov.summary_of(state)
    return _html("State", facts, draw_moment(Quantities(_InMemory(state))))


def of_run(run: Run) -> str:
    facts: dict[str, Any] = {"status": run.status, "snapshots": len(run)}
    columns = run.diagnostics
    facts |= {name: float(columns[name][-1]) for name in ("t", "mass", "energy") if len(columns.get(name, ()))}
    paths = states_in(Folder(run.path))
    return _html(f"Run {run.path}", facts, draw_fields(paths) if paths else None)


def as_html(shown: State | Run) -> str:
    with style():
        return of_state(shown) if isinstance(shown, State) else of_run(shown)
