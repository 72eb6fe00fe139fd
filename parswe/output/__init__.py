"""History, diagnostics and the summary of a run."""
