"""A run's tides against a table of gauges."""
