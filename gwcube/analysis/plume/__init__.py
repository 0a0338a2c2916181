"""The plume's area, mass and center, with intervals from realizations."""
