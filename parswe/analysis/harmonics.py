"""harmonics.nc, read back."""

from pathlib import Path

import h5py
import numpy as np

from parswe.errors import InputError
from parswe.output.window import Window
from parswe.support.arrays import Floats
from parswe.support.settings import plain, suggest


class Harmonics(dict[str, Floats]):
    """The arrays M2_amplitude, M2_phase and so on, and mean; empty without a file."""

    constituents: tuple[str, ...] = ()
    window = Window(0.0, 0.0)
    """The times that were analysed, in seconds."""
    planned_end = 0.0
    """Later than the window's end if the run stopped early."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.exists():
            return
        try:
            with path.open("rb", buffering=0) as stream, h5py.File(stream, "r") as file:
                self.constituents = tuple(file.attrs["constituents"].decode().split())
                keys = ("window_start", "window_end", "window_planned_end")
                start, end, self.planned_end = (file.attrs[key].item() for key in keys)
                self.window = Window(start, end)
                for name in self.constituents:
                    self.update({key: file[key][:] for key in _keys(name)})
                self["mean"] = file["mean"][:]
        except (OSError, KeyError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"Cannot read {path} as the harmonics of a parswe run ({error}). "
                "If it is a copy, copy it again."
            ) from error

    def require(self) -> "Harmonics":
        """Refuse a run that has none."""
        if not self:
            raise InputError(
                f"{self.path.parent} has no {self.path.name}. A run writes it when it ends, if it "
                'has output.harmonics = ["M2"] or the like.'
            )
        return self

    def constituent(self, typed: str) -> str:
        """The name of a constituent, from one in any letter case."""
        spelled = {plain(name): name for name in self.require().constituents}
        if plain(typed) not in spelled:
            raise InputError(f"{self.path} has no {typed}; {suggest(typed, self.constituents)}")
        return spelled[plain(typed)]

    def tide(self, constituent: str) -> np.ndarray:
        """The complex amplitude, Z = amplitude × exp(−i phase)."""
        amplitude, phase = (self[key] for key in _keys(self.constituent(constituent)))
        return amplitude * np.exp(-1j * np.radians(phase))


def _keys(constituent: str) -> tuple[str, str]:
    return f"{constituent}_amplitude", f"{constituent}_phase"
