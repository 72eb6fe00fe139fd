"""Reasons to end a run early, which the ranks agree on between steps."""

import re
import signal
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from parswe.errors import InputError
from parswe.support.durations import to_seconds

if TYPE_CHECKING:
    from parswe.parallel.team import Team

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_REASONS = ["", "the wall time", "a request", *(number.name for number in _SIGNALS)]
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")
# A last record and a checkpoint take about as long as this many steps.
_CLOSING_STEPS = 20


def parse_walltime(walltime: float | str) -> float:
    """Seconds, from a duration or from a batch system's HH:MM:SS or D-HH:MM:SS."""
    if clock := _CLOCK.fullmatch(str(walltime).strip()):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        walltime = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    with suppress(InputError):
        return to_seconds(walltime)
    raise InputError(f"The wall time {walltime!r} should be above 0, as in 90min, 2h or 02:00:00.")


class Stops:
    """The wall time, counted from now; and, within a ``with`` block, USR1, TERM and Ctrl-C."""

    def __init__(self, walltime: float | str | None = None) -> None:
        self._started = time.monotonic()
        self._reason = ""
        self._handlers: list[dict[int, Any]] = []
        self._walltime = None if walltime is None else parse_walltime(walltime)
        self._last_check: float | None = None
        self._longest_gap, self._shortest_gap = 0.0, float("inf")

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        self._handlers.append({n: signal.signal(n, self._note) for n in _SIGNALS if is_main})
        return self

    def __exit__(self, *_: Any) -> None:
        for number, handler in self._handlers.pop().items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: Any) -> None:
        # Before the first step there is nothing to lose, and set-up may be long.
        if number == signal.SIGINT and (self._reason or self._last_check is None):
            raise KeyboardInterrupt
        self._reason = signal.Signals(number).name

    def request(self) -> None:
        """Stop after this step. One rank's request is enough."""
        self._reason = "a request"

    def begin(self) -> None:
        """The steps start."""
        self._last_check = time.monotonic()

    def _is_late(self) -> bool:
        now = time.monotonic()
        gap, self._last_check = now - (self._last_check or now), now
        self._longest_gap = max(self._longest_gap, gap)
        self._shortest_gap = min(self._shortest_gap, gap)
        if self._walltime is None:
            return False
        reserve = 2 * self._longest_gap + _CLOSING_STEPS * self._shortest_gap
        return now - self._started + min(reserve, self._walltime / 2) > self._walltime

    def agree(self, team: "Team", wish: bool = False) -> tuple[str, bool]:
        """Why to stop, if at all; and the root's ``wish``, which shares the one message."""
        # The ranks' clocks differ, so the root's decides.
        reason = self._reason or ("the wall time" if team.is_root and self._is_late() else "")
        agreed, wished = team.max([_REASONS.index(reason), wish and team.is_root])
        if agreed:
            self._reason = ""
        return _REASONS[int(agreed)], bool(wished)
