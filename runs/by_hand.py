"""Step the flow over a mountain by hand, and watch its energy."""

import parswe

config = parswe.configure("williamson5", mesh={"level": 4})
with parswe.Model(config) as model:
    for hours in (6, 12, 18, 24):
        model.advance(f"{hours}h")
        # Every rank makes these calls; one prints.
        vorticity, drift = model.field("vorticity"), model.drift()
        if model.team.is_root:
            print(f"{hours} h: vorticity {vorticity.max():.3e}, energy {drift['energy']:+.1e}")
