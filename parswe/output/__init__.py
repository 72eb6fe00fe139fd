"""What a run writes: history, checkpoints, tables and its log."""
