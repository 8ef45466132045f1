"""Spectral gain or loss of PV and concentrator modules, without a spectroradiometer.

The names in ``__all__`` are the public interface. Every module whose name starts with an
underscore is private. ``__init__.pyi`` lists the public names. Each is imported on first use, so
``import atmocorr`` is fast.
"""

import lazy_loader as _lazy_loader

from atmocorr._version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
