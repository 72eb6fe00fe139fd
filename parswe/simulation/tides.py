"""A run's harmonic analysis: its window, what a resume may change, and when it is written."""

import math
from pathlib import Path

from parswe.errors import InputError
from parswe.model import Model
from parswe.output.folder import HARMONICS
from parswe.output.harmonics import HarmonicFit
from parswe.output.harmonics_file import write_harmonics
from parswe.output.window import Window, rayleigh_length
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time
from parswe.support.restart import Restart
from parswe.support.version import __version__


class TideRecorder:
    """All ranks call each method. It does nothing in a run without output.harmonics."""

    def __init__(self, model: Model, output: Path) -> None:
        self._model, self._path = model, output / HARMONICS
        self._fit: HarmonicFit | None = None
        self._outer = model.boundaries.constituents if model.boundaries else ()

    def _surface(self) -> Floats:
        return self._model.fluid.surface(self._model.flow)

    def _planned(self, start: float | None = None) -> Window:
        """The window of the settings; a default start is no earlier than the present."""
        model, chosen = self._model, self._model.config.output
        window = chosen.window(max(model.config.time.duration, model.time))
        if start is None and chosen.harmonics_from is None:
            start = max(window.start, model.time)
        return window if start is None else window._replace(start=start)

    def _open(self, window: Window) -> HarmonicFit:
        model, config = self._model, self._model.config
        fault = window.fault(config.output.harmonics, config.forcing.constituents)
        if fault := fault or window.fault(config.output.harmonics, self._outer, "the boundaries'"):
            raise InputError(f"At {describe_time(model.time)} into the run, {fault}.")
        # A resume may keep an earlier start than the default, so run.toml must name it.
        output = config.output.model_copy(update={"harmonics_from": window.start})
        model.config = config.model_copy(update={"output": output})
        # The run's end does not close the window, so that a longer run can go on with it.
        whole = Window(window.start, output.harmonics_until or math.inf)
        return HarmonicFit(output.harmonics, config.time.clock, whole, model.time, self._surface())

    def start(self) -> None:
        """Begin an analysis, if the settings ask for one."""
        if self._model.config.output.harmonics:
            if (window := self._planned()).start < self._model.time:
                now = self._model.time
                raise InputError(
                    f"output.harmonics_from is {describe_time(window.start)}, and the run is "
                    f"already at {describe_time(now)}. Set it to {now!r} or later, or leave it out."
                )
            self._fit = self._open(window)

    def stepped(self) -> None:
        if self._fit is not None:
            was_open = self._fit.covered.end < self._fit.window.end
            self._fit.add(self._model.time, self._surface())
            # A closed window's result should outlast a later failure.
            if was_open and self._model.time >= self._fit.window.end:
                self._write(self._fit)

    def conclude(self) -> None:
        """At the end or at a stop, write as much as the run has resolved."""
        if (fit := self._fit) is None:
            return
        say, covered, planned = self._model.say, fit.covered, self._planned()
        forced = self._model.config.forcing.constituents + self._outer
        if not covered.separates(fit.names, forced):
            enough = describe_time(covered.start + rayleigh_length(fit.names, forced)[0], digits=4)
            say(f"No harmonics are written yet: that takes a run to {enough}.")
            return
        self._write(fit)
        part = f", short of {describe_time(planned.end)}" * (covered.end < planned.end)
        say(f"{HARMONICS} holds {', '.join(fit.names)} {covered}{part}.")

    def _write(self, fit: HarmonicFit) -> None:
        model = self._model
        attributes = {
            "window_planned_end": self._planned().end,
            "window_units": model.config.time.clock.attributes["units"],
            "source": f"parswe {__version__}",
            "configuration": model.config.to_toml(),
        }
        with model.engine.stage("output"):
            write_harmonics(self._path, fit, model.scheme.metrics, attributes)

    def save(self, restart: Restart) -> None:
        if (fit := self._fit) is not None and fit.covered.start < fit.covered.end:
            restart.numbers["harmonics"] = [fit.names, *fit.covered]
            fit.save(restart)

    def restore(self, restart: Restart) -> None:
        """Go on with the checkpoint's sums, unless a new window lies wholly ahead."""
        chosen, now = self._model.config.output, self._model.time
        asked = chosen.harmonics_from
        if "harmonics" not in restart.numbers or (asked is not None and asked >= now):
            self.start()
            return
        names, start, end = restart.numbers["harmonics"]
        is_same = {
            "harmonics": tuple(names) == chosen.harmonics,
            "harmonics_from": asked in (None, start),
            "harmonics_until": min(chosen.harmonics_until or now, now) == end,
        }
        if changed := [f"output.{key}" for key, same in is_same.items() if not same]:
            raise InputError(
                f"Cannot resume the run in {self._path.parent} with this {' and '.join(changed)}: "
                f"it has analysed {', '.join(names)} {Window(start, end)}. Undo the change, or "
                f"begin a new analysis by setting output.harmonics_from to {now!r} "
                f"({describe_time(now)}) or later."
            )
        self._fit = self._open(self._planned(start))
        self._fit.restore(restart)
