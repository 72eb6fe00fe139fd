"""The check of an installation, for `parswe doctor`."""
