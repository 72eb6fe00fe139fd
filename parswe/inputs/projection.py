"""CF's grid mappings, such as a rotated pole or a Lambert projection, by way of pyproj."""

import json
from functools import cache
from typing import Any

import numpy as np

from parswe.inputs.variables import CFFile
from parswe.support.arrays import Floats

_DEFINITIONS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "epsg_code")
_ORIGIN = ("false_easting", "false_northing")
_GIRTH = 4e7


@cache
def _reference_system(attributes: str, metres: float) -> Any:
    """From a mapping's attributes as JSON. pyproj takes a good part of a second over each."""
    import pyproj

    said = json.loads(attributes)
    definitions = [said[key] for key in _DEFINITIONS if key in said]
    if "grid_mapping_name" in said:
        origin = {key: float(np.ravel(said[key])[0]) for key in _ORIGIN if key in said}
        # Beside coordinates in kilometres, many files leave the origin in metres.
        unit = metres if all(abs(each) * metres < _GIRTH for each in origin.values()) else 1
        try:
            return pyproj.CRS.from_cf(said | {key: unit * each for key, each in origin.items()})
        except (pyproj.exceptions.CRSError, KeyError):
            if not definitions:
                raise
    return pyproj.CRS.from_user_input(definitions[0])


class Projection:
    """Between true longitude and latitude, and a grid's x and y in degrees or metres."""

    def __init__(self, said: dict[str, object], metres: float) -> None:
        """``metres`` are those in a unit of the grid's x, which CF's false origin is in too."""
        import pyproj

        crs = _reference_system(json.dumps(said, default=lambda value: value.tolist()), metres)
        crs = (crs.is_bound and crs.source_crs) or crs
        self.name = str(said.get("grid_mapping_name", "projected")).replace("_", " ")
        self.is_angular = not crs.is_projected
        self.is_plain = self.is_angular and not crs.is_derived
        self._unit = 1.0 if self.is_angular else crs.axis_info[0].unit_conversion_factor
        # A map's own longitudes may count from another meridian than that of Greenwich.
        base = "EPSG:4326" if crs.prime_meridian.longitude else crs.source_crs or crs
        self._transformer = pyproj.Transformer.from_crs(base, crs, always_xy=True)

    def to_grid(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """NaN where the map does not show a place."""
        x, y = (self._unit * each for each in self._transformer.transform(longitude, latitude))
        # Far from its centre, a projection may fold over onto itself.
        east, north = self.from_grid(x, y)
        with np.errstate(invalid="ignore"):
            across = ((east - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
            is_shown = np.hypot(across, north - latitude) < 0.01
        return np.where(is_shown, x, np.nan), np.where(is_shown, y, np.nan)

    def from_grid(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._transformer.transform(x / self._unit, y / self._unit, direction="INVERSE")


def mapping_name(file: CFFile, name: str) -> str:
    """The variable that holds a field's grid mapping, if the field names one."""
    return file.attribute(name, "grid_mapping").partition(":")[0].strip()


def find_mappings(file: CFFile, name: str) -> list[dict[str, object]]:
    """The attributes of the mapping that a field names, or else of each that its file has."""
    named = mapping_name(file, name)
    return [
        {key: each.getncattr(key) for key in each.ncattrs()}
        for other, each in file.dataset.variables.items()
        if named in ("", other) and {"grid_mapping_name", *_DEFINITIONS} & set(each.ncattrs())
    ]
