"""A user's field on a rank's cells, at any time: from a number, a blob, a function or a file."""
