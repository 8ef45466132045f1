"""The four receiving planes that engines and models support, and their properties."""

from enum import StrEnum
from typing import NoReturn

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._errors import unknown_name


class Plane(StrEnum):
    """The plane that receives the irradiance.

    ``Plane(text)`` parses a name, and each member compares equal to its name.
    """

    DIRECT = "direct"
    HORIZONTAL = "horizontal"
    TWO_AXIS = "two-axis"
    TILTED = "tilted"

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        raise unknown_name("plane", value, cls)

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def beam_only(self) -> bool:
        """True if the plane receives only direct irradiance, as a concentrator does."""
        return self is Plane.DIRECT

    @property
    def sloped(self) -> bool:
        """True if the plane is not horizontal and receives diffuse irradiance.

        Its irradiance must then be transposed, and includes ground reflection.
        """
        return self in (Plane.TWO_AXIS, Plane.TILTED)

    @property
    def component(self) -> str:
        """The pvlib column name of the irradiance on this plane."""
        return {Plane.DIRECT: "dni", Plane.HORIZONTAL: "ghi"}.get(self, "poa_global")

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that this plane needs besides the solar position and the atmosphere."""
        return ("surface_tilt", "relative_azimuth") if self is Plane.TILTED else ()

    def orientation(self, conditions: pd.DataFrame) -> tuple[Array, Array]:
        """Return each row's surface tilt, and its azimuth relative to the sun, in degrees."""
        if self is Plane.TILTED:
            return column(conditions, "surface_tilt"), column(conditions, "relative_azimuth")
        zero = np.zeros(len(conditions))
        return (zero if self is Plane.HORIZONTAL else column(conditions, "apparent_zenith")), zero


def plane_of(name: str) -> Plane:
    """Return the `Plane` for a plane name or a mounting, such as ``"fixed:30,180"``."""
    if str(name).partition(":")[0] in ("fixed", "single-axis"):
        return Plane.TILTED
    if name not in list(Plane):
        raise unknown_name("plane", name, [*Plane, "fixed", "fixed:TILT,AZIMUTH", "single-axis"])
    return Plane(name)


def reference_spectrum_name(plane: str) -> str:
    """Return the ASTM G173 reference spectrum for a plane or mounting: "direct" or "global"."""
    return "direct" if plane == Plane.DIRECT else "global"
