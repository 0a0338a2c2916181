"""Analytes that are computed from others, sample by sample. `evaluation` is the place to start reading."""
