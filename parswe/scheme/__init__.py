"""The mathematics: operators, Hamiltonians, brackets, the elliptic system and forcing."""
