"""Which of a file's variables are fields, which are coordinates, and what their dimensions mean."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from parswe.inputs.adcirc import is_adcirc, open_adcirc
from parswe.inputs.constituents import CONSTITUENTS
from parswe.inputs.mesh_fields import open_mesh_fields
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.netcdf import NetCDF, open_netcdf, text
from parswe.mesh.formats.source import NODE_NUMBER
from parswe.mesh.formats.writer import MESH_VARIABLES
from parswe.support.settings import suggest

# For the files that do not follow CF.
_USUAL_NAMES = {
    "longitude": r"(nav_|grid_|x|geo|t|g\d_)?lon(g|gitude)?s?(_?\d+|_[a-z]|_rho|_psi)?",
    "latitude": r"(nav_|grid_|x|geo|t|g\d_)?lat(itude)?s?(_?\d+|_[a-z]|_rho|_psi)?",
    "x": r"x[ct]?|x_(rho|psi|[uv])|easting|rlon",
    "y": r"y[ct]?|y_(rho|psi|[uv])|northing|rlat",
    "time": r"t|(\w+_)?times?(_\w+|\d+)?|months?",
}
_RECORDS = r"n?_?rec(ord)?s?|nt|n?steps?|forecast_period|(n|num)?_?con(st|stituent)?s?"
_COMPASS = {"e": "degrees_east", "n": "degrees_north"}
_MOST_CONSTITUENTS = 200


def _role_of_name(name: str) -> str:
    matches = (role for role, names in _USUAL_NAMES.items() if re.fullmatch(names, name.lower()))
    return next(matches, "")


class CFFile(NetCDF):
    """An open file, read by the CF conventions where it follows them and by its names elsewhere."""

    def attribute(self, name: str, key: str) -> str:
        return text(self.variables[name], key)

    @property
    def run_file(self) -> str:
        """That which a history or an export carries; empty for any other file."""
        is_ours = text(self.dataset, "source").startswith("parswe")
        return text(self.dataset, "configuration") * is_ours

    @property
    def is_adcirc(self) -> bool:
        """Whether it stands for a fort.13 or a fort.24."""
        return text(self.dataset, "source") == "ADCIRC text"

    @cached_property
    def roles(self) -> dict[str, str]:
        """The coordinate that each variable is: longitude, latitude, x, y or time; or empty."""
        import cf_xarray  # noqa: F401
        import xarray

        described = {name: self._in_cf_spelling(name) for name in self.variables}
        outline = xarray.Dataset(coords={name: ((), 0, said) for name, said in described.items()})
        # To cf_xarray, a bottom with the standard name of a height is a vertical coordinate.
        found = outline.cf.coordinates | {"vertical": []}
        places = {name: role for role, names in found.items() for name in names}
        axes = {name: axis for axis, names in outline.cf.axes.items() for name in names}
        roles = {}
        for name, said in described.items():
            axis = {"X": "x", "Y": "y", "T": "time"}.get(axes.get(name, ""), "")
            if axis and said["standard_name"].startswith(("grid_", "projection_")):
                roles[name] = axis
            elif " since " in said["units"]:
                roles[name] = "time"
            else:
                roles[name] = places.get(name) or _role_of_name(name) or axis
        return roles

    def _in_cf_spelling(self, name: str) -> dict[str, str]:
        said = {key: self.attribute(name, key).lower() for key in ("standard_name", "units")}
        if way := re.fullmatch(r"deg(?:rees?)?[ _]?(e|n)(?:ast|orth)?", said["units"]):
            said["units"] = _COMPASS[way[1]]
        said |= {key: self.attribute(name, key).upper() for key in ("axis", "cartesian_axis")}
        return said | {"_CoordinateAxisType": self.attribute(name, "_CoordinateAxisType")}

    def along(self, dimension: str) -> list[str]:
        """The variables that have this one dimension; its namesake first, then the usual names."""
        names = [name for name, each in self.variables.items() if each.dimensions == (dimension,)]
        return sorted(names, key=lambda name: (name != dimension, not _role_of_name(name)))

    def time_dimension(self, name: str) -> str | None:
        """The dimension of a variable's records. Of several, that which has more than one."""
        variable = self.variables[name]
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        found = [each for each in sizes if _role_of_name(each) == "time"]
        for each in sizes:
            is_field = any(size != 1 for other, size in sizes.items() if other != each)
            if is_field and self._counts_records(each):
                found.append(each)
        return min(found, key=lambda each: sizes[each] == 1, default=None)

    def constituents_along(self, dimension: str) -> list[str]:
        """The labels of a dimension in capitals, if they name tidal constituents."""
        if len(self.dataset.dimensions[dimension]) > _MOST_CONSTITUENTS:
            return []
        for each in self.dataset.variables.values():
            if each.dimensions[:1] == (dimension,) and (each.dtype is str or each.dtype == "S1"):
                each.set_auto_chartostring(False)
                each.set_auto_mask(False)
                rows = [x if isinstance(x, str) else x.tobytes().decode("latin-1") for x in each]
                labels = [row.strip(" \0").upper() for row in rows]
                words = re.findall(r"[^\W_]+", " ".join(labels))
                if any(name.upper() in words for name in CONSTITUENTS):
                    return labels
        return []

    def _counts_records(self, dimension: str) -> bool:
        """By its coordinate or its name; or by being unlimited, unless it runs through space."""
        along = self.along(dimension)
        if "time" in map(self.roles.get, along) or re.fullmatch(_RECORDS, dimension.lower()):
            return True
        # The atlases of OTIS list their tidal constituents in con, along a dimension of any name.
        names = self.dataset.variables.get("con")
        if names is not None and names.dtype == "S1" and names.dimensions[:-1] == (dimension,):
            return True
        # Stations, which have places, may be called S2 and S4 too.
        is_open = self.dataset.dimensions[dimension].isunlimited()
        return bool(is_open or self.constituents_along(dimension)) and not (
            any(self.attribute(each, "positive") for each in along)
            or any(self.roles[n] for n, v in self.variables.items() if dimension in v.dimensions)
        )

    def space_dimensions(self, name: str) -> dict[str, int]:
        """A variable's dimensions and their sizes, but for time and any single level."""
        variable, time = self.variables[name], self.time_dimension(name)
        sizes = zip(variable.dimensions, variable.shape, strict=True)
        return {dimension: size for dimension, size in sizes if dimension != time and size != 1}

    def fields(self) -> list[str]:
        """The variables that vary in space and are neither coordinates nor part of a mesh."""
        bounds = {self.attribute(n, k) for n in self.variables for k in ("bounds", "climatology")}
        return [
            name
            for name, variable in self.variables.items()
            if name
            not in MESH_VARIABLES | {"sourceCell", NODE_NUMBER} | bounds | set(variable.dimensions)
            and not name.endswith(("_bnds", "_bounds"))
            and not text(variable, "cf_role")
            and self.space_dimensions(name)
            and not (self.roles[name] and (variable.ndim == 1 or self.roles[name] != "time"))
        ]

    def look_up(self, *names: str) -> str | None:
        """The first of these names that the file has, in any letter case."""
        for name in names:
            alike = [each for each in self.variables if each.lower() == name.lower()]
            if name in alike or len(alike) == 1:
                return name if name in alike else alike[0]
        return None

    def find(self, name: str) -> str:
        if (found := self.look_up(name)) is None:
            fields = self.fields()
            hint = suggest(name, fields) if fields else "it holds no field at all"
            raise self.error(f"there is no variable {name}; {hint}")
        return found


@contextmanager
def open_cf(path: Path) -> Iterator[CFFile]:
    kind = find_format(path := Path(path))
    if not kind.startswith("netcdf") and (kind != "other" or is_adcirc(path)):
        with (open_adcirc if kind == "other" else open_mesh_fields)(path) as dataset:
            yield CFFile(path, dataset)
        return
    with open_netcdf(path) as file:
        yield CFFile(file.path, file.dataset)
