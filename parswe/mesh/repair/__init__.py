"""Making a mesh fit to run on: flipping edges, smoothing, and splitting wall edges."""
