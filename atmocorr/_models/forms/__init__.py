"""The equations that can be fitted, and their valid ranges."""
