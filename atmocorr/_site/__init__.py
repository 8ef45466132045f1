"""Calculations for a site: time steps, mountings, energy weighting and uncertainty."""
