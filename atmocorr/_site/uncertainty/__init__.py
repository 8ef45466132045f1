"""The 95 % interval of a spectral gain, and the sensitivity analysis that it is based on."""
