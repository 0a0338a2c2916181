"""The package's version, which every output records."""

__version__ = "0.3.0"
