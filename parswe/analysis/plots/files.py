"""The folder that pictures go into. It replaces only those that parswe drew."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from parswe.errors import InputError
from parswe.support.drafts import drafting

_SIGNATURE = "parswe plot"
_MILLISECONDS_A_FRAME = 150


class PictureFolder:
    def __init__(self, folder: Path, overwrite: bool = False) -> None:
        self.folder, self._overwrite = folder, overwrite
        self.written: list[Path] = []

    def add(self, name: str, figure: Figure) -> None:
        with self._drafting(name, ".png") as draft:
            figure.savefig(draft, format="png", metadata={"Software": _SIGNATURE})

    def add_animation(self, name: str, frames: Iterator[Figure]) -> None:
        images = (_pixels(figure) for figure in frames)
        # The first frame's colour bar has every colour, and one palette keeps them from flickering.
        first = _pixels(next(frames)).quantize(method=Image.Quantize.MAXCOVERAGE)
        rest = (image.quantize(palette=first, dither=Image.Dither.NONE) for image in images)
        options = {"duration": _MILLISECONDS_A_FRAME, "loop": 0, "comment": _SIGNATURE}
        with self._drafting(name, ".gif") as draft:
            first.save(draft, "GIF", save_all=True, append_images=rest, **options)

    @contextmanager
    def _drafting(self, name: str, suffix: str) -> Iterator[Path]:
        path = self.folder / (re.sub(r"[^\w.+-]", "_", name) + suffix)
        if not self._overwrite and os.path.lexists(path) and not _is_ours(path):
            raise InputError(
                f"{path} exists, and parswe did not draw it. "
                "Choose another folder with --output, or replace it with --overwrite."
            )
        with drafting(path) as draft:
            yield draft
        self.written.append(path)


def _pixels(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _is_ours(path: Path) -> bool:
    try:
        with Image.open(path) as image:
            marks = (image.info.get("Software"), image.info.get("comment"))
    except (OSError, Image.DecompressionBombError):
        return False
    return _SIGNATURE in marks or _SIGNATURE.encode() in marks
