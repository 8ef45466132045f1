"""The sun's position, and how a module is mounted and installed."""
