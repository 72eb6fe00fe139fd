"""The one seam between a single layer and a stack of them."""
