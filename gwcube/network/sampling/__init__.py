"""Sampling programs, which weigh cost against accuracy."""
