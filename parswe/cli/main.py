"""The `parswe` command."""

import errno
import sys
import time
from typing import Annotated

import typer

from parswe.cli import (
    bench,
    cases,
    doctor,
    export,
    gauges,
    mesh,
    partition,
    plot,
    run,
    scale,
    verify,
)
from parswe.errors import ParsweError
from parswe.parallel.launcher import launch, use_one_thread_a_rank
from parswe.support.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(epilog=run.EXAMPLES)(run.run)
app.command(epilog=plot.EXAMPLES)(plot.plot)
app.command(epilog=export.EXAMPLES)(export.export)
app.command(epilog=gauges.EXAMPLES)(gauges.gauges)
app.command(epilog=doctor.EXAMPLES)(doctor.doctor)
app.command(epilog=cases.EXAMPLES)(cases.cases)
app.command(epilog=verify.EXAMPLES)(verify.verify)
app.command(epilog=bench.EXAMPLES)(bench.bench)
app.command(epilog=scale.EXAMPLES)(scale.scale)
app.add_typer(mesh.app, name="mesh")
app.command(epilog=partition.EXAMPLES)(partition.partition)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"parswe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve the rotating shallow-water equations on an unstructured mesh.

    Exit status: 0 finished, 1 failed while running, 2 bad input, 3 stopped early with a
    checkpoint.
    """


def main() -> None:
    use_one_thread_a_rank()
    words = sys.argv[1:]
    end = words.index("--") if "--" in words else len(words)
    try:
        app(args=words[:end], obj=words[end + 1 :], prog_name="parswe")
    except ParsweError as error:
        if launch().rank == 0:
            print(f"parswe: {error}", file=sys.stderr, flush=True)
        elif "parswe.solvers.petsc" not in sys.modules:
            # With no MPI to wait in, the launcher might end the first rank before it has spoken.
            time.sleep(2)
        sys.exit(error.exit_status)
    except OSError as error:
        # Among several ranks, an uncaught error is what ends the others.
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or launch().size > 1:
            raise
        sys.exit(f"parswe: Cannot write {error.filename or 'the output'}: {error.strerror}.")
