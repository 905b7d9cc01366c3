"""`plot`: all the pictures of a run folder or a sweep folder."""

from pathlib import Path
from typing import Any

from zakfast.plots.convergence import draw_convergence
from zakfast.plots.fields import draw_fields, draw_movie
from zakfast.plots.histories import draw_invariants, draw_spectra
from zakfast.runs.reader import Run
from zakfast.storage import files, results
from zakfast.storage.folder import PICTURES, STATUS, Folder, as_path
from zakfast.storage.snapshots import Snapshot


def plot(out: Any, *, movie: bool = False) -> list[Path]:
    """Draw a run or a sweep, as `zakfast plot` does.

    Parameters
    ----------
    out : path
        A run folder or a sweep folder.
    movie : bool, default False
        Also write movie.gif.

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
    out = as_path("the folder", out)
    if record := files.read_record(out / STATUS, "sweep", results.FORMAT):
        return [draw_convergence(results.read(out), record["s"], out / results.PICTURE)]
    run, folder = Run(out), Folder(out)
    fields, spectra, invariants, animation = (out / name for name in PICTURES)
    paths = folder.snapshots() or [path for path in [folder.final] if path.exists()]
    written = []
    if paths:
        last = Snapshot(paths[-1])
        if folder.final.exists() and Snapshot(folder.final).t > last.t:  # the last good State before a blow-up
            paths.append(folder.final)
        written += [draw_fields(paths, fields), draw_spectra(paths, spectra)]
    if len(run.diagnostics["t"]):
        written.append(draw_invariants(run.diagnostics, invariants))
    if not written:
        raise ValueError(f"{out} has nothing to draw yet")
    return written + ([draw_movie(paths, animation)] if movie and paths else [])
