"""Each public name's module, members and arguments. As a script, this writes a release's table."""

import inspect
import json
import sys
import tempfile

import parswe


def instances(folder):
    """One of each class that gets attributes as it is made."""
    found = {}

    class Spy(parswe.Forcing):
        def apply(self, now, change):
            found.update(Now=now, Change=change)

    tables = {"mesh": {"level": 1}, "time": {"duration": 600}}
    config = parswe.configure("williamson2", **tables, forcing={"custom": {"spy": Spy()}})
    with parswe.Model(config) as model:
        simulation = parswe.Simulation(model, folder, overwrite=True)
        simulation.run()
    return found | {
        "Model": model,
        "Domain": model.domain,
        "Simulation": simulation,
        "Results": parswe.Results(folder),
        "Operators": parswe.make_operators({"level": 1}),
    }


def _arguments(function):
    return " ".join(inspect.signature(function).parameters) if inspect.isfunction(function) else ""


def describe(folder):
    made, table = instances(folder), {}
    for name in sorted(set(parswe.__all__) - {"__version__"}):
        public = getattr(parswe, name)
        members = {"": _arguments(public)}
        if inspect.isclass(public):
            ours = [each for each in public.mro() if each.__module__.startswith("parswe")]
            owners = [*ours, *([made[name]] if name in made else [])]
            names = {member for each in owners for member in vars(each)}
            names |= set(getattr(public, "model_fields", ()))
            members = {
                member: _arguments(getattr(public, member, None))
                for member in sorted(names)
                if not member.startswith("_") or member == "__init__"
            }
        table[name] = {"module": public.__module__, "members": members}
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(describe(scratch), sys.stdout, indent=1)
