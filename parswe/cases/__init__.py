"""Initial states and exact solutions, named after their papers."""
