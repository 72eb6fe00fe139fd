"""What reads a run back: results, exports, spectra and plots."""
