"""Engines turn conditions into spectra. Each is one module and one line in `ENGINES`."""

from importlib import import_module
from typing import Any

from atmocorr._engines.protocol import Engine
from atmocorr._errors import unknown_name

# Each engine's description. The module of the same name has a `load` function that returns it.
ENGINES = {
    "builtin": "fitted to full radiative transfer; clear or cloudy skies; needs no installation",
    "spectrl2": "Bird and Riordan's simple model, from pvlib; clear skies; needs no installation",
    "smarts": "SMARTS 2.9.5, from your own installation; clear skies",
}
DEFAULT_ENGINE = "builtin"


def load_engine(name: str = DEFAULT_ENGINE, **options: Any) -> Engine:
    """Return an engine by name."""
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return import_module(f"atmocorr._engines.{name}").load(**options)
