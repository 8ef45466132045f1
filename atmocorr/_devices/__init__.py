"""PV devices: spectral response, optics, the equivalent circuit and the device library."""
