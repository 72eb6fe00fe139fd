"""What a run shows while it goes: a bar on a terminal, plain lines in a log."""

import os
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table

from parswe.parallel.launcher import output_is_terminal
from parswe.support.durations import describe_time

_SECONDS_BETWEEN_LINES = 30


def years_a_day(simulated: float, elapsed: float) -> float:
    """Simulated years in a day of wall time."""
    return simulated / max(elapsed, 1e-9) / 365


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A run goes on when the reader of its log has gone."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def print(self, *items: Any, **options: Any) -> None:
        """So it does when the log's disk is full, as the results may be on another."""
        try:
            super().print(*items, **options)
        except OSError as error:
            self.on_broken_pipe()
            with suppress(OSError):
                os.write(2, f"parswe: Cannot write the log: {error.strerror}.\n".encode())


class Reporter:
    """Plain lines. A quiet one serves the other ranks, and scripts."""

    def __init__(self, is_terminal: bool = False, quiet: bool = False) -> None:
        self._console = _Console(
            force_terminal=is_terminal, quiet=quiet, markup=False, highlight=False, emoji=False
        )
        self._first = self._duration = self._started = self._last_line = 0.0

    def say(self, line: str) -> None:
        self._console.print(line, soft_wrap=True)

    def begin(self, now: float, duration: float) -> None:
        self._first, self._duration = now, duration
        self._started = self._last_line = time.monotonic()

    def _speed(self, now: float) -> str:
        speed = years_a_day(now - self._first, time.monotonic() - self._started)
        return f"{speed:{'.3g' if speed < 999 else '.0f'}} years a day"

    def _line(self, now: float, steps: int, more: str = "") -> None:
        self._last_line = time.monotonic()
        place = f"{describe_time(now):>10} {now / self._duration:4.0%}  step {steps:<7}"
        self.say(f"{place} {self._speed(now)}{more}")

    def stepped(self, now: float, steps: int) -> None:
        if time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._line(now, steps)

    def recorded(self, now: float, steps: int, drift: Mapping[str, float]) -> None:
        changes = f"  energy {drift['energy']:+.2e}  enstrophy {drift['enstrophy']:+.2e}"
        self._line(now, steps, changes)

    def end(self) -> None:
        """The steps have ended, well or badly."""

    def _table(self, headings: tuple[str, ...], rows: Mapping[str, Any], form: str) -> None:
        table = Table(*headings, box=None)
        for name, row in rows.items():
            numbers = row.values() if isinstance(row, Mapping) else [row]
            table.add_row(name, *(format(number, form) for number in numbers))
        self._console.print(table)

    def conclude(self, summary: Mapping[str, Any]) -> None:
        self._table(("invariant", "relative drift"), summary["drift"], "+.2e")
        if "budget" in summary:
            self._table(("energy budget", "work, m5/s2"), summary["budget"], "+.6e")
        if power := dict(summary.get("terawatts", {})):
            span = " to ".join(describe_time(power.pop(key), digits=4) for key in ("from", "until"))
            self._table((f"mean power, {span}", "TW"), power, "+.4g")
        if "errors" in summary:
            self._table(("relative error", "l1", "l2", "max"), summary["errors"], ".3e")
        seconds = summary["seconds_per_step"]
        each = f"{1e3 * seconds:.3g} ms" if seconds < 0.999 else f"{seconds:.3g} s"
        self.say(
            f"{summary['steps']} steps of {summary['dt']:.6g} s, each taking {each} and "
            f"{summary['iterations_per_step']:.3g} iterations."
        )


class BarReporter(Reporter):
    def __init__(self) -> None:
        super().__init__(is_terminal=True)
        text = TextColumn("{task.description}", markup=False)
        columns = (BarColumn(), text, TimeRemainingColumn())
        self._bar = Progress(*columns, console=self._console, refresh_per_second=4)

    def begin(self, now: float, duration: float) -> None:
        super().begin(now, duration)
        self._task = self._bar.add_task("", total=duration, completed=now)  # type: ignore[arg-type]
        self._bar.start()

    def stepped(self, now: float, steps: int) -> None:
        place = f"{describe_time(now, digits=4)} of {describe_time(self._duration)}"
        self._bar.update(self._task, completed=now, description=f"{place}, {self._speed(now)}")

    def recorded(self, now: float, steps: int, drift: Mapping[str, float]) -> None:
        """The bar is enough."""

    def end(self) -> None:
        self._bar.stop()


def choose_reporter(quiet: bool) -> Reporter:
    return BarReporter() if not quiet and output_is_terminal() else Reporter(quiet=quiet)
