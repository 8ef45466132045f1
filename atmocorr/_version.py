"""The package version. It is in the lowest layer, so that stored files can record it."""

__version__ = "0.3.0"
