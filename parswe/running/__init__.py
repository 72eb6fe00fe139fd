"""The parts of a simulation: its writers, its stops, and resuming it."""
