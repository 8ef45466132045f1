"""Reference spectra, ground reflectance, and the cleaning, extension and integration of spectra."""
