"""A simulation: a model, with the clock that stops it and the writers of its results."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from parswe.errors import InputError, ParsweError, RunError
from parswe.model import Model
from parswe.output import checkpoint, folder
from parswe.output.lock import locked
from parswe.output.progress import Reporter
from parswe.simulation import identity, plan
from parswe.simulation.recorder import Recorder
from parswe.simulation.stops import Stops
from parswe.simulation.summary import read_summary, summarize, tidal_power, write_summary
from parswe.simulation.tides import TideRecorder
from parswe.support.durations import describe_time, to_seconds
from parswe.support.restart import Restartable

_SECONDS_BETWEEN_CHECKPOINTS = 600


class Simulation:
    """Runs a model for its duration, and writes the results into a folder.

    ``overwrite`` and ``resume`` are those of the command line. All ranks make and run it together.
    """

    def __init__(
        self,
        model: Model,
        output: Path | str,
        *,
        overwrite: bool = False,
        resume: bool = False,
        stops: Stops | None = None,
        reporter: Reporter | None = None,
    ) -> None:
        self.model, self.folder, self.stops = model, Path(output).expanduser(), stops or Stops()
        self._overwrite, self._resume = overwrite, resume
        self._team, self._reporter = model.team, reporter or Reporter(quiet=True)
        self._recorder = Recorder(model, self.folder)
        self._tides = TideRecorder(model, self.folder)
        self._callbacks: list[tuple[Callable[[Model], object], float | None]] = []
        self._saved_at: float | None = None
        self._saved_clock = time.monotonic()

    def add_callback(
        self, callback: Callable[[Model], object], every: float | str | None = None
    ) -> None:
        """Have all ranks call ``callback(model)`` after each step, or once in each interval."""
        self._callbacks.append((callback, None if every is None else to_seconds(every)))

    def run(self) -> dict[str, Any]:
        """Run to the end or to a stop, and return the summary. A failure keeps the last state."""
        with self.stops, ExitStack() as held:
            self._team.on_root(self._claim, held)
            is_resumed = self._resume and self._restore()
            if self._resume and (summary := self._finished(is_resumed)):
                self._reporter.say(f"The run in {self.folder} has finished; nothing to do.")
                return summary
            self._begin(is_resumed)
            try:
                reason = self._advance()
                self._keep_last_state()
                self._tides.conclude()
            except ParsweError as failure:
                self._salvage(failure)
                raise
            finally:
                self._reporter.end()
            return self._conclude(reason)

    def _claim(self, held: ExitStack) -> None:
        with folder.claiming(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(self.folder))
        inputs = self.model.config.input_files()
        folder.check_folder(self.folder, self._overwrite or self._resume, inputs)
        folder.tidy_folder(self.folder)

    def _parts(self) -> list[Restartable]:
        return [*self.model.parts(), self._recorder, self._recorder.means, self._tides]

    def _restore(self) -> bool:
        """Take the state from the newest sound checkpoint, if the folder has one."""
        model = self.model
        path = self._team.on_root(checkpoint.find_checkpoint, self.folder, self._reporter.say)
        if path is None:
            written = self.folder / folder.RUN_FILE
            text = self._team.on_root(lambda: written.exists() and written.read_text("utf-8"))
            if text and not self._overwrite and self._team.on_root(read_summary, self.folder):
                identity.check_run_file(model, text, self.folder)
            return False
        with checkpoint.read_checkpoint(model.subdomain, path) as (restart, run_file):
            identity.check_identity(model, restart, run_file, self.folder)
            for part in self._parts():
                part.restore(restart)
        self._team.on_root(checkpoint.promote, path)
        self._saved_at = model.time
        return True

    def _finished(self, is_resumed: bool) -> dict[str, Any] | None:
        """The summary of a run that has nothing left to do."""
        summary = self._team.on_root(read_summary, self.folder)
        if summary.get("status") != "finished":
            return None
        if not is_resumed and summary["time"] < self.model.config.time.duration:
            if self._overwrite:
                return None
            raise InputError(
                f"The run in {self.folder} has no checkpoint to extend it from. Run it again from "
                "the beginning with --overwrite, or choose another --output."
            )
        reached = self.model.time if is_resumed else summary["time"]
        return summary if reached >= self.model.config.time.duration else None

    def _begin(self, is_resumed: bool) -> None:
        model, team = self.model, self._team
        plan.refuse_endless(model)
        if not is_resumed:
            self._tides.start()
        for line in plan.announce(model):
            self._reporter.say(line)
        if is_resumed:
            self._reporter.say(f"Resuming at {describe_time(model.time)}, step {model.steps}.")
        else:
            team.on_root(folder.clear_folder, self.folder)
            model.dt = plan.first_step(model)
        team.on_root(folder.replace_text, self.folder / folder.RUN_FILE, model.config.to_toml())
        team.on_root(write_summary, self.folder, summarize(model, "running"))
        if is_resumed:
            self._recorder.rewind()
        else:
            self._recorder.start()
            self._recorder.record()
        self._reporter.begin(model.time, model.config.time.duration)

    def _advance(self) -> str:
        """Step to the end, or else return the reason for stopping."""
        model, recorder, settings = self.model, self._recorder, self.model.config
        self.stops.begin()
        # A run may have ended between reaching an output time and recording it.
        goal = plan.next_output(model, max(recorder.time, model.time - model.dt / 2))
        while recorder.time < settings.time.duration and goal >= model.time:
            before = model.time
            if goal > before:
                self._step(goal)
            if model.time == goal:
                self._reporter.recorded(model.time, model.steps, recorder.record())
                goal = plan.next_output(model, goal)
            every = settings.output.checkpoint_every
            is_old = time.monotonic() - self._saved_clock > _SECONDS_BETWEEN_CHECKPOINTS
            reason, is_old = self.stops.agree(self._team, is_old)
            if reason and model.time < settings.time.duration:
                return reason
            if is_old if every is None else self._has_passed(before, every):
                self._save()
        return ""

    def _has_passed(self, before: float, every: float) -> bool:
        return plan.next_multiple(self.model.time, every) > plan.next_multiple(before, every)

    def _step(self, goal: float) -> None:
        model, before = self.model, self.model.time
        model.step(plan.resolving_goal(model, goal))
        # Before the callbacks: if one fails, the sums must be level with the checkpoint's state.
        self._tides.stepped()
        for callback, every in self._callbacks:
            if every is None or self._has_passed(before, every):
                callback(model)
        self._recorder.stepped()
        self._reporter.stepped(model.time, model.steps)

    def _save(self) -> None:
        model, run_file = self.model, self.model.config.to_toml()
        with (
            model.engine.stage("output"),
            checkpoint.write_checkpoint(model.subdomain, self.folder, run_file) as restart,
        ):
            identity.save_identity(model, restart)
            for part in self._parts():
                part.save(restart)
        self._saved_at, self._saved_clock = model.time, time.monotonic()

    def _keep_last_state(self) -> None:
        """The checkpoint comes first, so that resuming drops a record that is off the schedule."""
        if self._saved_at != self.model.time:
            self._save()
        if self._recorder.time < self.model.time:
            self._recorder.record()

    def _salvage(self, failure: ParsweError) -> None:
        """Keep what can be kept. A second failure must not hide the first."""
        if not isinstance(failure, folder.WriteError):
            with suppress(ParsweError):
                self._keep_last_state()
        with suppress(RunError):
            summary = summarize(self.model, "failed", message=str(failure))
            self._team.on_root(write_summary, self.folder, summary)

    def _conclude(self, reason: str) -> dict[str, Any]:
        model, say = self.model, self._reporter.say
        summary = (
            summarize(model, "stopped", reason=reason) if reason else summarize(model, "finished")
        )
        summary |= self._team.on_root(tidal_power, model.config, self.folder, model.time)
        self._team.on_root(write_summary, self.folder, summary)
        self._reporter.conclude(summary)
        if reason:
            say(f"Stopped by {reason} at {describe_time(model.time)}; continue with --resume.")
        say(f"The results are in {self.folder}")
        return summary
