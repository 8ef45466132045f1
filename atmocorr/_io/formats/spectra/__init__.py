"""Reader for measured spectra, stored in rows or in columns, with or without timestamps."""

from atmocorr._io.formats.spectra.layouts import is_matlab, recognises
from atmocorr._io.formats.spectra.reading import SpectraOptions, read_batches

__all__ = ["SpectraOptions", "is_matlab", "read_batches", "recognises"]
