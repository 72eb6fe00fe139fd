"""An initial state from the user's file."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.inputs.fingerprints import fingerprint
from parswe.inputs.planet import Planet
from parswe.inputs.sources import Extension, FieldFile, Reading
from parswe.support.arrays import Floats
from parswe.support.settings import Location


def _could_be(coriolis: Floats, domain: Domain) -> bool:
    """Whether f is the planet's, though about a tilted axis or measured from another y."""
    own, team = domain.coriolis, domain.subdomain.team

    def ends(values: Floats) -> Floats:
        return team.max([-values.min(initial=np.inf), values.max(initial=-np.inf)]) * [-1, 1]

    size, own_size, opposed = (np.abs(ends(each)).max() for each in (coriolis, own, coriolis + own))
    if domain.surface.is_sphere:
        return bool(abs(own_size - size) <= 0.05 * size <= opposed)
    rise, gaps = np.ptp(ends(own)), ends(coriolis - own)
    is_as_steep = not rise or np.ptp(gaps) <= 0.05 * rise
    return bool(is_as_steep and np.abs(gaps).max() <= 0.05 * size + rise / 2)


class FromFile(Reading, Case):
    """Thickness, with vorticity and divergence or with velocity, from a netCDF file."""

    name: Literal["file"] = "file"
    file: Location
    """The netCDF file, on the mesh's cells or on a grid."""
    coriolis: Literal["file", "planet"] | None = None
    """Whose Coriolis parameter to take, where the file has one that is not the planet's."""
    units: dict[str, str] = Field(default_factory=dict)
    """The units of some fields, in the place of the file's own."""
    positive: Literal["down", "up"] | None = None
    """Whether the bottom's values are depths or heights, where the file does not show it."""
    extend: Extension | None = None
    """What cells get that have no value: that of the nearest that has one, or a number."""
    axes: Literal["east-north", "grid"] | None = None
    """What u and v lie along, where the file does not say."""

    def initial(self, domain: Domain) -> Fields:
        return Fields(**self._read(domain))

    def over(self, domain: Domain, topography: Floats) -> Fields:
        """The file's thickness stands, whatever is under it."""
        return Fields(**self._read(domain, with_bottom=False), topography=topography)

    def on_mesh_with_bottom(self, domain: Domain, read_bottom: Callable[[], Floats]) -> Fields:
        fields = self._read(domain)
        if "topography" not in fields:
            fields["topography"] = read_bottom()
        return Fields(**fields)

    def _read(self, domain: Domain, with_bottom: bool = True) -> dict[str, Floats]:
        from parswe.inputs.earlier_run import read_earlier_run, read_potentials
        from parswe.inputs.initial import read_initial_fields

        source, team = FieldFile.with_keys_of(self, units=None), domain.subdomain.team
        found = None
        with team.together():
            if team.is_root:
                found = read_initial_fields(
                    source, domain.whole(), self.units, domain.clock.start, domain.say, with_bottom
                )
        prints, domain.initial_date = team.broadcast(
            found and ([fingerprint(each) for each in found.fields.values()], found.date)
        ) or ([], None)
        domain.fingerprints["case.file"] = lambda duration: prints
        fields = domain.read(lambda mesh: found.fields if found else {})
        if domain.subdomain.topology.jump_count or len(domain.subdomain.topology.free_coasts):
            record = found.record if found else 0
            fields |= domain.read(lambda mesh: read_potentials(self.file, record, mesh.cell_count))
        if "coriolis" in fields and self.coriolis != "file":
            earlier = team.on_root(read_earlier_run, self.file, self.record)
            fields["coriolis"] = self._settle(
                fields["coriolis"], domain, earlier and earlier.planet
            )
        return fields

    def _settle(self, coriolis: Floats, domain: Domain, earlier: Planet | None) -> Floats:
        """The file's f, unless the run file has turned the planet at another rate."""
        keys = ("rotation_rate",) if domain.surface.is_sphere else ("f0", "beta")
        before, now = earlier or Planet(), domain.planet
        if self.coriolis == "planet":
            return domain.coriolis
        if all(getattr(now, key) == getattr(before, key) for key in keys):
            return coriolis
        if earlier and domain.surface.is_sphere and earlier.rotation_rate:
            return coriolis * (now.rotation_rate / earlier.rotation_rate)

        def largest(values: Floats) -> float:
            return float(domain.subdomain.team.max(np.abs(values).max(initial=0)))

        size = largest(coriolis)
        if earlier and largest(coriolis - domain.coriolis_on(earlier)) <= 1e-6 * size:
            return domain.coriolis
        if not earlier and _could_be(coriolis, domain):
            return coriolis
        settings = ", ".join(f"planet.{key} = {getattr(now, key):g}" for key in keys)
        raise InputError(
            f"{self.file} has a coriolis of up to {size:.4g} /s, which is not that of {settings}. "
            'Set case.coriolis = "planet" or "file".'
        )
