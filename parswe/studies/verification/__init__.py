"""Studies that run the model and hold what it gives against what theory expects."""
