"""CF's grid mappings, such as a rotated pole or a Lambert projection, by way of pyproj."""

import numpy as np

from parswe.arrays import Floats
from parswe.inputs.variables import CFFile

_DEFINITIONS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "epsg_code")


class Projection:
    """Between true longitude and latitude, and a grid's x and y in degrees or metres."""

    def __init__(self, said: dict[str, object], metres: float) -> None:
        """``metres`` are those in a unit of the grid's x, which CF's false origin is in too."""
        import pyproj

        if "grid_mapping_name" in said:
            origin = said.keys() & {"false_easting", "false_northing"}
            scaled = {key: float(np.ravel(said[key])[0]) * metres for key in origin}  # type: ignore[call-overload]
            crs = pyproj.CRS.from_cf(said | scaled)
        else:
            crs = pyproj.CRS.from_user_input(next(said[key] for key in _DEFINITIONS if key in said))
        crs = (crs.is_bound and crs.source_crs) or crs
        self.name = str(said.get("grid_mapping_name", "projected")).replace("_", " ")
        self.is_angular = not crs.is_projected
        self.is_plain = self.is_angular and not crs.is_derived
        self._unit = 1.0 if self.is_angular else crs.axis_info[0].unit_conversion_factor
        self._transformer = pyproj.Transformer.from_crs(crs.source_crs or crs, crs, always_xy=True)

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
