"""The extraterrestrial spectra of the built-in engine, and how a conditions table names one.

The column ``sun_code`` identifies the spectrum, so that a site's rows give the site's result again.
A table without that column has ASTM G173's spectrum.
"""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import SUN_CODE, Array
from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.reference import reference_spectrum

G173, TSIS_1 = "g173", "tsis-1"
SITE_SUN = TSIS_1  # The default for a site.
# The code of a sun is its position here. Simulation sets store the codes.
SUNS = {G173: "ASTM G173", TSIS_1: "TSIS-1 HSRS v2"}


def check_sun_name(sun: object) -> str | None:
    """Return the value of ``sun=``, if it is None or one of `SUNS`."""
    if sun is None or (isinstance(sun, str) and sun in SUNS):
        return sun
    raise unknown_name("sun", sun, SUNS)


@cache
def solar_spectrum(sun: str) -> Array:
    """Return the extraterrestrial spectrum on G173's wavelengths, in W/m2/nm at 1 AU."""
    if sun == G173:
        return reference_spectrum("extraterrestrial")
    with (files(__package__) / "tsis_1.csv").open() as text:
        return pd.read_csv(text, comment="#")["irradiance"].to_numpy()


def with_sun(conditions: pd.DataFrame, sun: str | None) -> pd.DataFrame:
    """Return the conditions under this sun. With None, the rows keep their own."""
    if check_sun_name(sun) is None:
        return conditions
    if sun == G173:
        return conditions.drop(columns=SUN_CODE) if SUN_CODE in conditions else conditions
    return conditions.assign(**{SUN_CODE: list(SUNS).index(str(sun))})


def sun_of(conditions: pd.DataFrame) -> str:
    """Return the sun of a table. All rows share it, including any whose code is missing."""
    if SUN_CODE not in conditions:
        return G173
    codes = pd.unique(np.ravel(conditions[SUN_CODE].to_numpy()))
    if len(codes) != 1 or codes.dtype.kind != "i":  # The column came from the user.
        codes = codes[pd.notna(codes)]
        codes = pd.unique(pd.to_numeric(codes, errors="coerce")) if len(codes) else np.zeros(1)
    if len(codes) > 1 or codes[0] not in range(len(SUNS)):
        choices = " or ".join(f"{code} for {name}" for code, name in enumerate(SUNS))
        raise InputError(
            f"the column {SUN_CODE} must have the same value in every row: {choices}. Correct "
            "the column, or give `sun=`",
            code="invalid-value",
        )
    return list(SUNS)[int(codes[0])]


def sun_record(conditions: pd.DataFrame) -> dict[str, str]:
    """Return the key that records the sun in a stored file. Without it, the sun is G173's."""
    return {} if (sun := sun_of(conditions)) == G173 else {"sun": sun}
