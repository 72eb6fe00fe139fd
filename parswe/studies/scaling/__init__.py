"""Strong and weak scaling: a benchmark on each of several numbers of ranks."""
