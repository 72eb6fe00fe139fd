"""Write trenberth_stress.nc from MITgcm's two binary files, in the folder that holds them."""

import netCDF4
import numpy as np

AXES = {
    "time": (
        (np.arange(12) + 0.5) * 365 / 12,
        {"units": "days since 0001-01-01", "calendar": "noleap"},
    ),
    "lat": (np.arange(-90.0, 91, 4), {"units": "degrees_north"}),
    "lon": (np.arange(2.0, 360, 4), {"units": "degrees_east"}),
}

with netCDF4.Dataset("trenberth_stress.nc", "w") as file:
    for name, (values, attributes) in AXES.items():
        file.createDimension(name, len(values))
        axis = file.createVariable(name, "f8", name)
        axis.setncatts(attributes)
        axis[:] = values
    for name in ("taux", "tauy"):
        monthly = np.fromfile(f"trenberth_{name}.bin", ">f4").reshape(12, 40, 90)
        stress = file.createVariable(name, "f4", tuple(AXES))
        stress.units = "N m-2"
        # The data end at 78°. No wind blows beyond that.
        stress[:] = np.pad(monthly, [(0, 0), (3, 3), (0, 0)])
