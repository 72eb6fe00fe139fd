"""Pictures of runs: maps, animations and charts."""
