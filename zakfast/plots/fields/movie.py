"""The fields of a run as an animated GIF."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from zakfast.plots.canvas import spread_like_last
from zakfast.plots.fields.moments import draw_moment, views_of
from zakfast.plots.fields.quantities import Quantities
from zakfast.storage import files

MOST_FRAMES, FRAME_MILLISECONDS = 150, 100


def draw_movie(paths: list[Path], path: Path) -> Path:
    """Write the snapshots at `paths` as a movie to `path`. All frames have the same scales, and show the whole box."""
    chosen = spread_like_last(paths, MOST_FRAMES)
    ends = dict.fromkeys(Quantities(chosen[-1]).shown, 0.0)

    def moments() -> Iterator[Quantities]:
        for quantities in map(Quantities, chosen):
            quantities.shown = list(ends)  # an earlier snapshot may hold more fields
            yield quantities

    for quantities in moments():
        for view in views_of(quantities):
            ends = {each: max(end, float(abs(quantities.read(each, view.where)).max())) for each, end in ends.items()}

    def frames() -> Iterator[Image.Image]:
        for quantities in moments():
            canvas: Any = draw_moment(quantities, ends).canvas
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    rest = frames()
    with files.whole(path) as file:
        data = io.BytesIO()  # given a real file, Pillow would write past our error handling
        next(rest).save(data, "GIF", save_all=True, append_images=rest, duration=FRAME_MILLISECONDS, loop=0)
        file.write(data.getbuffer())
    return path
