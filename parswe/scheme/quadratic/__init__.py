"""Our scheme of up to fourth order, in which each field is a quadratic on each triangle."""
