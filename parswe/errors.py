"""The failures that parswe explains to its users, each with its exit status."""


class ParsweError(Exception):
    """A failure whose message names the cause and the remedy.

    In a parallel run every rank raises it together, so a script may catch it.
    """

    exit_status = 1


class InputError(ParsweError):
    """A run file, mesh, field or command that cannot be used."""

    exit_status = 2


class RunError(ParsweError):
    """A run that started and cannot go on."""
