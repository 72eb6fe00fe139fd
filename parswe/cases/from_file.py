"""An initial state from the user's file."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.cases.resting import Resting
from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.inputs.fingerprints import Fingerprint
from parswe.inputs.planet import Planet
from parswe.inputs.sources import FieldFile, FileOnCells
from parswe.support.arrays import Floats


def _could_be(coriolis: Floats, domain: Domain) -> bool:
    """Whether f is the planet's, though about a tilted axis or measured from another y."""
    own, locate = domain.coriolis, domain.subdomain.locate
    size, own_size, opposed, gap = (
        locate(np.abs(each))[0] for each in (coriolis, own, coriolis + own, coriolis - own)
    )
    if domain.surface.is_sphere:
        return abs(own_size - size) <= 0.05 * size <= opposed
    rise, extra_rise = (locate(each)[0] + locate(-each)[0] for each in (own, coriolis - own))
    return (not rise or extra_rise <= 0.05 * rise) and gap <= 0.05 * size + rise / 2


class FromFile(FileOnCells, Case):
    """Thickness, with vorticity and divergence or with velocity, from a netCDF file."""

    name: Literal["file"] = "file"
    coriolis: Literal["file", "planet"] | None = None
    """Whose Coriolis parameter to take, where the file has one that is not the planet's."""
    units: dict[str, str] = Field(default_factory=dict)
    """The units of some fields, in the place of the file's own."""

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

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        count, with_bottom = resting.layers.count, not resting.is_chosen
        # The bottom and f are taken with the top layer.
        top = self._read(domain, with_bottom, 1, count)
        layers = [top, *(self._read(domain, False, k + 1, count) for k in range(1, count))]
        shared = {name: top.pop(name) for name in ("topography", "coriolis") if name in top}
        fields = Fields(**{name: np.array([own[name] for own in layers]) for name in top}, **shared)
        return fields._replace(topography=resting.bottom(fields.topography, "topography" in shared))

    def _read(
        self, domain: Domain, with_bottom: bool = True, layer: int | None = None, count: int = 1
    ) -> dict[str, Floats]:
        from parswe.inputs.initial import read_earlier_run, read_from_history, read_initial_fields

        source, team = FieldFile.with_keys_of(self, units=None, layer=layer), domain.subdomain.team
        topology, access = domain.subdomain.topology, domain.access(self.file)
        prints: list[Fingerprint] = []

        def read() -> dict[str, Floats]:
            target = access.target
            fields, domain.initial_date, record = read_initial_fields(
                source, target, self.units, domain.clock.start, domain.say, with_bottom, count
            )
            prints.extend(map(target.fingerprint, fields.values()))
            wanted: list[tuple[str, ...]] = [("wall_circulation",)]
            if topology.jump_count or len(topology.free_coasts):
                wanted.append(("streamfunction", "velocity_potential"))
            for names in wanted:
                fields |= read_from_history(self.file, names, record, target, layer)
            # The state's divergence leaves out the flow through open boundaries.
            through = read_from_history(self.file, ("boundary_divergence",), record, target)
            if through and "divergence" in fields:
                fields["divergence"] -= through["boundary_divergence"]
            return fields

        fields = access.read(read)
        prints, domain.initial_date = team.broadcast((prints, domain.initial_date))
        domain.fingerprints["case.file" + f".{layer}" * bool(layer)] = lambda duration: prints
        if "coriolis" in fields and self.coriolis != "file":
            earlier, _ = team.on_root(read_earlier_run, self.file, self.record)
            fields["coriolis"] = self._settle(fields["coriolis"], domain, earlier)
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
        size, miss = (
            domain.subdomain.locate(np.abs(each))[0]
            for each in (coriolis, coriolis - domain.coriolis_on(before))
        )
        if earlier and miss <= 1e-6 * size:
            return domain.coriolis
        if not earlier and _could_be(coriolis, domain):
            return coriolis
        settings = ", ".join(f"planet.{key} = {getattr(now, key):g}" for key in keys)
        raise InputError(
            f"{self.file} has a coriolis of up to {size:.4g} /s, which is not that of {settings}. "
            'Set case.coriolis = "planet" or "file".'
        )
