"""The solar position, and the mounting and installation of a module."""
