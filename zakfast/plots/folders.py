"""`plot` and `figures`: all the pictures of a run folder or a sweep folder."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from zakfast.errors import checks
from zakfast.errors.keywords import suggests_keywords
from zakfast.plots.beam import draw_beam
from zakfast.plots.canvas import save, style
from zakfast.plots.convergence import draw_convergence
from zakfast.plots.fields import draw_fields, draw_movie
from zakfast.plots.histories import draw_invariants
from zakfast.plots.records import draw_k_omega, draw_mean
from zakfast.plots.spectra import draw_k_t, draw_spectra
from zakfast.plots.spectrograms import draw_radar, draw_spectrogram
from zakfast.runs.reader import Run
from zakfast.runs.units import Units
from zakfast.storage import files, results
from zakfast.storage.folder import MEAN, MOVIE, PICTURE_FORMATS, STATUS, Folder, as_path
from zakfast.storage.records import Records
from zakfast.storage.snapshots import Snapshot, states_in


def _volume(run: Run, paths: list[Path]) -> float:
    """The volume of the box of `run`, whose snapshots are at `paths`. Only SI units need it, and they need a case."""
    if paths:
        return Snapshot(paths[-1]).grid.volume
    return waves.grid.volume if (waves := run._waves) else math.nan


def _of_run(run: Run) -> Iterator[tuple[str, Figure | None]]:
    """Each picture's name, which storage.folder.FIGURES must list, and its figure if there is enough to draw."""
    folder, units = Folder(run.path), Units(run._plasma)
    if paths := states_in(folder):
        yield "fields", draw_fields(paths)
        yield "spectra", draw_spectra(paths)
    if len(run.diagnostics["t"]):
        yield "invariants", draw_invariants(run.diagnostics, units, _volume(run, paths))
    if paths:
        yield "k_t", draw_k_t(paths)
        yield "beam", draw_beam(paths, run.diagnostics)
    if (folder.records / MEAN).exists():
        records = Records(folder.records)
        yield "mean_spectrum", draw_mean(records, units)
        yield "k_omega", draw_k_omega(records, run._waves, units, run._radar)
        yield "spectrogram", draw_spectrogram(records, run._radar, units)
        yield "radar", draw_radar(records, run._radar)


@suggests_keywords
def figures(out: Any) -> dict[str, Figure]:
    """Draw a run or a sweep, and return the Matplotlib figures, to adjust and save as you like.

    It writes no picture, needs no display, and leaves Matplotlib's settings and backend as they were.

    Parameters
    ----------
    out : path
        A run folder or a sweep folder.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        By the names of the files that `plot` writes, without the suffix. In `figure.axes` the panels come first,
        in the order of their letters, and then the colour bars.

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> figure = zf.figures("out")["fields"]
    >>> _ = figure.axes[0].set_title("Langmuir field")
    >>> figure.savefig("fields.pdf")
    """
    out = as_path("the folder", out)
    with style():
        if record := files.read_record(out / STATUS, "sweep", results.FORMAT):
            return {Path(results.PICTURE).stem: draw_convergence(results.read(out), record["s"])}
        drawn = {name: figure for name, figure in _of_run(Run(out)) if figure}
    if not drawn:
        raise ValueError(f"{out} has nothing to draw yet")
    return drawn


@suggests_keywords
def plot(out: Any, *, movie: bool = False, format: str = "png") -> list[Path]:
    """Draw a run or a sweep into files in its folder, as `zakfast plot` does.

    Parameters
    ----------
    out : path
        A run folder or a sweep folder.
    movie : bool, default False
        Also write movie.gif.
    format : {"png", "pdf", "svg"}, default "png"
        In PDF and SVG, text and lines are vector graphics, and maps are bitmaps of 300 dots per inch.

    Returns
    -------
    list of Path
        The files that it wrote in `out`.

    Examples
    --------
    >>> run = zf.run("smooth", "out", set={"time.end": 0.1})
    >>> zf.plot("out")[0].name
    'fields.png'
    """
    out, suffix = as_path("the folder", out), checks.choice("picture format", format, PICTURE_FORMATS)
    drawn = figures(out)
    has_movie = movie and "fields" in drawn
    written = [save(drawn.pop(name), out / f"{name}.{suffix}") for name in list(drawn)]
    if has_movie:
        with style():
            written.insert(3, draw_movie(states_in(Folder(out)), out / MOVIE))  # after the three of every run
    return written
