"""Where a rank's cells are, for whatever is given as a function of position or in a file."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.inputs.access import PartAccess, RootAccess
from parswe.inputs.dates import Clock, Date
from parswe.inputs.fingerprints import Fingerprint
from parswe.inputs.planet import Planet
from parswe.inputs.target import PartTarget, Target
from parswe.mesh.formats.files import find_format
from parswe.mesh.mesh import Mesh
from parswe.parallel.subdomain import Subdomain
from parswe.support.arrays import Floats


class Domain:
    """This rank's cells, halo and all. ``whole`` gives the whole mesh, to the root alone."""

    def __init__(
        self,
        subdomain: Subdomain,
        planet: Planet,
        whole: Callable[[], Mesh],
        clock: Clock = Clock(),  # noqa: B008
        say: Callable[[str], None] = lambda line: None,
    ) -> None:
        self.subdomain, self.planet, self.whole = subdomain, planet, whole
        self.clock, self.say = clock, say
        self.mesh_file: Path | None = None
        self.decomposed_file: Path | None = None
        """The mesh's file, if each rank has read only its own part of it."""
        self.orders_ties = True
        """See `Target`."""
        self._text_files: set[Path] = set()
        self.initial_date: Date | None = None
        """That of the initial state's record, if its file gives one."""
        self.implied_start: str | None = None
        """The date at which the forcing's files start a run that has no time.start."""
        self.has_sea_level = False
        """Whether the bottom is from a file which says that 0 is the surface of the sea."""
        self.fingerprints: dict[str, Callable[[float], list[Fingerprint]]] = {}
        """By its key, what each field from a file holds for a run of some length."""
        self.surface, self.points = subdomain.mesh.surface, subdomain.mesh.points
        self.x, self.y = self.surface.coordinates(self.points)
        """Longitude and latitude in radians on a sphere; metres on a plane."""
        self.lower, upper = subdomain.bounds[:, :2]
        self.lengths = np.where(self.surface.period, self.surface.period, upper - self.lower)
        """The extent of a plane in x and y, from its corner ``lower``."""
        if planet.beta and self.surface.period[1]:
            raise InputError(
                "planet.beta makes f rise with y, which cannot be on a mesh that is periodic in y. "
                "Set planet.beta = 0, or use a channel."
            )

    @property
    def middle(self) -> Floats:
        """The middle of a plane."""
        return self.lower + self.lengths / 2

    @property
    def coriolis(self) -> Floats:
        """f of the planet."""
        return self.coriolis_on(self.planet)

    def coriolis_on(self, planet: Planet) -> Floats:
        if self.surface.is_sphere:
            return 2 * planet.rotation_rate * np.sin(self.y)
        return planet.f0 + planet.beta * (self.y - self.middle[1])

    def point_at(self, place: tuple[float, float]) -> Floats:
        """The point at x and y, or at a longitude and latitude in degrees."""
        return self.surface.points_at(*np.array(place, float))

    def _whole_access(self) -> RootAccess:
        return RootAccess(self.subdomain, lambda: Target(self.whole(), self.orders_ties))

    def access(self, path: Path) -> RootAccess:
        """The way to read fields from a file. All ranks call this, and the methods below."""
        if self.decomposed_file is None or not self.orders_ties:
            return self._whole_access()
        # Text can only be parsed whole, which one rank had better do than all.
        if not self.subdomain.team.on_root(find_format, path).startswith("netcdf"):
            if path not in self._text_files:
                self.say(
                    f"{path.name} is not netCDF, so the first rank reads the whole mesh for it."
                )
            self._text_files.add(path)
            return self._whole_access()
        return PartAccess(self.subdomain, PartTarget(self.subdomain, self.decomposed_file))

    def read(self, reader: Callable[[Mesh], Mapping[str, Floats]]) -> dict[str, Floats]:
        """This rank's share of the fields that ``reader`` gives on the root's whole mesh."""
        return self._whole_access().read(lambda: reader(self.whole()))

    def scatter(self, compute: Callable[[], Floats]) -> Floats:
        """The same for one field, or for the two components of a vector."""
        return self._whole_access().scatter(compute)

    def read_input(
        self, key: str, path: Path, reader: Callable[[Target], tuple[Floats, list[str]]]
    ) -> Floats:
        """This rank's share of steady fields, with lines for the log. A resume checks them."""
        prints: list[Fingerprint] = []
        access = self.access(path)

        def compute() -> Floats:
            fields, lines = reader(access.target)
            prints.append(access.target.fingerprint(fields))
            for line in lines:
                self.say(f"Read {key} from {line}.")
            return fields

        fields, shared = access.scatter(compute), self.subdomain.team.broadcast(prints)
        self.fingerprints[key] = lambda duration: shared
        return fields

    def require_finite(self, name: str, values: Floats) -> None:
        broken, place = self.subdomain.locate(~np.isfinite(values) * 1.0)
        if broken > 0:
            raise InputError(f"The {name} is NaN or infinite at {place}. Give it a value there.")
