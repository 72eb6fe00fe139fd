"""Small things that know no physics: array types, compiling, the cache, durations and settings."""
