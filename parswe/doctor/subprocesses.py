"""Run the checks in another process, which may crash or hang without harm."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from parswe.doctor import checks as script
from parswe.parallel.slurm import step_hidden
from parswe.parallel.srun import launcher_variables

Facts = dict[str, Any]
_SECONDS_TO_END = 3


class Attempt(NamedTuple):
    answers: dict[str, list[Facts]]
    """What each process found in each check that it got through."""
    failure: str
    """How the process ended, if badly, with the gist of what it said."""
    hung: bool = False

    def facts(self, check: str) -> Facts:
        """The worst answer to a check. One that was never given is an error too."""
        silence = {"error": self.failure or "it gave no answer", "is_silent": True}
        return max(self.answers.get(check, [silence]), key=lambda facts: "error" in facts)


def run_checks(
    checks: Sequence[str],
    timeout: float,
    launcher: Sequence[str] = (),
    variables: Mapping[str, str] = {},
) -> Attempt:
    """Without a launcher, the process takes this one's place in any MPI job that it is part of."""
    with step_hidden():
        own = dict(os.environ)
    try:
        process = subprocess.Popen(
            [*launcher, sys.executable, "-P", script.__file__, *checks],
            env={**variables, **(launcher_variables(launcher) if launcher else own)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # MPICH's launcher speaks to a rank through a descriptor that it left open.
            close_fds=False,
            start_new_session=bool(launcher),
        )
    except OSError as error:
        return Attempt({}, f"it cannot be started ({error.strerror})")
    try:
        output, errors = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired as expired:
        return Attempt(_answers(expired.stdout or b""), f"it did not end in {timeout:g} s", True)
    finally:
        _end(process, is_group=bool(launcher))
    return Attempt(_answers(output), _failure(process.returncode, errors))


def _end(process: "subprocess.Popen[bytes]", is_group: bool) -> None:
    """TERM comes first, because mpiexec ends its ranks on it but not on KILL."""
    if process.returncode is None:
        for number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number) if is_group else process.send_signal(number)
                process.wait(_SECONDS_TO_END)
    for stream in filter(None, (process.stdout, process.stderr)):
        stream.close()


def _answers(output: bytes) -> dict[str, list[Facts]]:
    answers: dict[str, list[Facts]] = {}
    for line in output.decode(errors="replace").splitlines():
        with suppress(ValueError):
            check, facts = json.loads(line.partition(script.MARK)[2])
            answers.setdefault(check, []).append(facts)
    return answers


def _failure(status: int, errors: bytes) -> str:
    if not status:
        return ""
    ending = f"it crashed ({signal.strsignal(-status)})" if status < 0 else f"it exited {status}"
    words = [word for word in errors.decode(errors="replace").split() if word.strip("-*=")]
    return f"{ending}: {' '.join(words)[:300]}" if words else ending
