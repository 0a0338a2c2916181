"""Random fields of kriging errors, from which realizations are made."""
