"""Whether a run fits in the memory of the machines that it is on."""

import socket
from decimal import Decimal

from parswe.errors import InputError
from parswe.parallel.team import Team
from parswe.support.machine import available_memory

# Peak memory with the default settings, as docs/performance.md measures it.
_BYTES_A_CELL, _BYTES_A_RANK = 1750, 250 * 10**6


def expected_memory(cells: int, ranks: int) -> int:
    """The bytes that all the ranks of a run take together."""
    return cells * _BYTES_A_CELL + ranks * _BYTES_A_RANK


def _needed_here(team: Team, cells: int) -> int:
    """The bytes for this machine's share of the cells."""
    here = team.share(socket.gethostname()).count(socket.gethostname())
    return expected_memory(cells * here // team.size, 0)


def has_memory(team: Team, cells: int, more: float) -> bool:
    """Whether every machine could spare this many bytes beside a run."""
    return bool(team.min(_needed_here(team, cells) + more < available_memory()))


def require_memory(team: Team, cells: int) -> None:
    """Refuse a mesh whose share on any machine is more than that machine's memory."""
    needed, available = _needed_here(team, cells), available_memory()
    with team.together():
        if needed > available:
            # A float could overflow.
            raise InputError(
                f"A run on about {Decimal(cells):.3g} cells needs {Decimal(needed) / 10**9:.3g} GB "
                f"on this machine, which has {available / 1e9:.3g} GB. Choose a coarser mesh "
                "(lengths and spacings are in metres), or spread the ranks over more machines."
            )
