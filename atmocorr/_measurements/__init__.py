"""Spectral factors and indices from measured spectra and measured currents."""
