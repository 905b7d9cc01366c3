"""The common style of all figures: sizes, colours, panel letters, maps, and saving with no display.

A picture is a function that returns a Figure from `panels`. Call it inside `with style():`.
"""

import contextlib
import io
import math
import string
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import NDArray

from zakfast.model import Plasma
from zakfast.plots import zakharov
from zakfast.space.fields import FieldInfo
from zakfast.space.grid import Grid
from zakfast.storage import files
from zakfast.storage.folder import CREATOR
from zakfast.storage.snapshots import Snapshot

PAGE_WIDTH, COLUMN_WIDTH, PAGE_HEIGHT = 7.0, 3.4, 9.0  # inches, of a journal with two columns
PNG_DPI = 200
MOST_CELLS = 512  # along an axis of a map of power

# The colours of Okabe and Ito (2008), which colour-blind readers can tell apart. Grey replaces their pale yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#888888")
SEQUENTIAL, DIVERGING = "magma", "RdBu_r"  # for magnitudes, and for values with a sign
OVER_MAP: dict[str, Any] = {"color": COLOURS[5], "linestyle": (0, (4, 3)), "linewidth": 0.8}  # a curve on a map

STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.labelsize": 8,
    "figure.titlesize": 9,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.05,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "image.cmap": SEQUENTIAL,
    "text.usetex": False,  # LaTeX would refuse the Greek letters in the labels
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # TrueType, since many journals refuse Type 3 fonts
    "ps.fonttype": 42,
}


class Fields(Protocol):
    """What a picture needs of a snapshot, or of a State."""

    grid: Grid
    t: float
    infos: tuple[FieldInfo, ...]
    profiles: list[str]  # the names of the model's fields that it holds too, such as the background
    plasma: Plasma | None
    is_electromagnetic: bool
    is_thinned: bool

    def read(self, field: str, where: Any = None) -> NDArray[Any]: ...


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Draw in the common style. Matplotlib's settings are as before once the block ends."""
    with matplotlib.rc_context(STYLE):
        yield


class StyledFigure(Figure):
    """A Figure that keeps the common style when a user saves it. Matplotlib reads some settings only then."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # a file's name may be in any script
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure without pyplot."""
        self.savefig(data := io.BytesIO(), format="png", dpi=self.dpi)
        return data.getvalue()


def panels(
    rows: int, columns: int, aspect: float = 0.8, count: int | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure that fits a journal's page, and its lettered panels, indexed [row, column].

    `aspect` is the height of a panel over its width, with its labels. Only the first `count` panels are kept.
    A single panel is as wide as a column of text. The `options` go to `Figure.subplots`.
    """
    count = count or rows * columns
    width = COLUMN_WIDTH if rows * columns == 1 else PAGE_WIDTH
    height = min(rows * aspect * width / columns, PAGE_HEIGHT)
    figure = StyledFigure((width, height), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    table = figure.subplots(rows, columns, squeeze=False, **options)
    for panel in table.flat[count:]:
        panel.remove()
    for panel, letter in zip(table.flat[:count], string.ascii_lowercase if count > 1 else "", strict=False):
        panel.set_title(f"({letter})", loc="left", x=-0.01, horizontalalignment="right", fontweight="bold")
    return figure, table


def wrapped_panels(count: int, aspect: float = 0.8, columns: int | None = None) -> tuple[Figure, Any]:
    """A figure, and a flat array of `count` panels. By default they fill rows of three, but four make a square."""
    columns = columns or (2 if count == 4 else min(count, 3))
    figure, table = panels(math.ceil(count / columns), columns, aspect, count)
    return figure, table.ravel()[:count]


def save(figure: Figure, path: Path) -> Path:
    """Write the whole file or none, in the format that the suffix of `path` names."""
    form = path.suffix[1:]
    options: dict[str, Any] = {"dpi": PNG_DPI} if form == "png" else {"metadata": {"Creator": CREATOR}}
    figure.savefig(data := io.BytesIO(), format=form, **options)
    with files.whole(path) as file:
        file.write(data.getbuffer())
    return path


def literal(text: str) -> str:
    """A user's `text` for a label. Matplotlib would take what lies between two dollar signs for a formula."""
    return text.replace("$", r"\$")


def symbol(field: str) -> str:
    """The symbol of a `field` in TeX, without dollar signs. A name of several letters is set upright."""
    name = field.replace("_", r"\_")
    return zakharov.SYMBOLS.get(field, name if len(name) == 1 else rf"\mathrm{{{name}}}")


def show_a_decade(panel: Any) -> None:
    """Widen a short logarithmic y axis until it holds two powers of ten, which are enough to label it."""
    low, high = panel.get_ylim()
    if panel.get_yscale() == "log" and np.floor(np.log10(high)) <= np.ceil(np.log10(low)):
        panel.set_ylim(10 ** np.floor(np.log10(low)) / 1.1, 10 ** np.ceil(np.log10(high)) * 1.1)
    panel.tick_params(axis="y", which="minor", labelleft=False)


def log_colours(power: NDArray[Any], decades: float) -> dict[str, Any]:
    """The colours for a map of `power`. They reach at most so many `decades` below its peak."""
    top = float(power.max()) or 1.0
    bottom = np.clip(np.quantile(power, 0.02), top / 10**decades, top / 10)
    colours = matplotlib.colormaps[SEQUENTIAL]
    return {"norm": LogNorm(bottom, top, clip=True), "cmap": colours.with_extremes(bad=colours(0))}


def block_means(values: NDArray[Any], axis: int, most: int) -> NDArray[Any]:
    """At most so many values along `axis`, each the mean of some neighbours. Skipping values would give moiré."""
    count = values.shape[axis]
    starts = np.arange(0, count, -(-count // most))
    sizes = np.diff(starts, append=count).reshape([-1 if n == axis else 1 for n in range(values.ndim)])
    return np.asarray(np.add.reduceat(values, starts, axis) / sizes)


def mesh(panel: Any, x: Any, y: Any, values: NDArray[Any], **colours: Any) -> Any:
    """Draw `values[y, x]` as a map, and return it for a colour bar. In PDF and SVG it is a bitmap."""
    return panel.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)


def power_map(panel: Any, x: Any, y: Any, power: NDArray[Any], decades: float) -> Any:
    """Draw `power[y, x]` in logarithmic colours, with a colour bar. Cells smaller than a pixel are averaged."""
    x, y = (block_means(np.asarray(line, float), 0, MOST_CELLS) for line in (x, y))
    power = block_means(block_means(power, 0, MOST_CELLS), 1, MOST_CELLS)
    return panel.figure.colorbar(mesh(panel, x, y, power, **log_colours(power, decades)), pad=0.03)


def long_axes(shape: Sequence[int]) -> list[int]:
    """The axes that have more than one point. A single point counts as a line."""
    return [axis for axis, n in enumerate(shape) if n > 1] or [0]


def spread(paths: list[Path], most: int) -> list[Snapshot]:
    """At most so many snapshots, evenly from the first to the last."""
    numbers = np.linspace(0, len(paths) - 1, min(most, len(paths)))
    return [Snapshot(paths[n]) for n in np.unique(numbers.round().astype(int))]


def spread_like_last(paths: list[Path], most: int) -> list[Snapshot]:
    """Those snapshots of `spread` that hold all the fields that are shown of the last one."""
    chosen = spread(paths, most)
    needed = set(shown_fields(chosen[-1]))
    return [snapshot for snapshot in chosen if needed <= set(snapshot.infos)]


def shown_fields(snapshot: Fields) -> list[FieldInfo]:
    """The fields of `snapshot` that pictures show."""
    return [field for field in snapshot.infos if field.name not in zakharov.LEFT_OUT_FIELDS] or list(snapshot.infos)
