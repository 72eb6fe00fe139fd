"""Simulated time, in words."""


def describe_time(seconds: float, digits: int = 6) -> str:
    """A duration in the largest unit that it fills."""
    for unit, size in (("d", 86400), ("h", 3600)):
        if abs(seconds) >= size:
            return f"{seconds / size:.{digits}g} {unit}"
    return f"{seconds:.{digits}g} s"
