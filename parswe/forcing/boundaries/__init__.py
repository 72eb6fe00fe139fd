"""Open boundaries: stretches of coast through which water comes and goes."""
