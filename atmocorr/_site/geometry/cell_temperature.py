"""Each step's cell temperature: as the site's files give it, or from their weather."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array, is_possible
from atmocorr._errors import InputError, warn
from atmocorr._models.cell_temperature import TEMP_CELL

FROM_WEATHER = "weather"

_USUAL_WIND = 1.0  # m/s


def with_cell_temperature(
    conditions: pd.DataFrame,
    weather: pd.DataFrame,
    irradiance: Array,
    asked: float | str | None,
    *,
    concentrator: bool = False,
) -> pd.DataFrame:
    """Return the conditions with ``temp_cell``, unless one temperature was asked for.

    ``weather`` has the same rows. Its own ``temp_cell`` comes first, and if ``asked`` is
    `FROM_WEATHER`, pvlib's Faiman model gives the rest.
    """
    if asked not in (None, FROM_WEATHER) or (asked is None and TEMP_CELL not in weather):
        return conditions

    def read(name: str) -> pd.Series:
        given = weather.get(name, pd.Series(np.nan, weather.index)).astype(float)
        return given.where(is_possible(given, name))

    cell = read(TEMP_CELL)
    if cell.notna().any():
        warn("assumed", "", f"each step's cell temperature is the weather's {TEMP_CELL}")
    if asked == FROM_WEATHER and cell.isna().any():
        air, wind = read("temp_air"), read("wind_speed")
        if air.isna().all() and cell.isna().all():
            raise InputError(
                "--cell-temperature weather needs weather with temp_air or temp_cell: give such a "
                "file, or one temperature in degrees C"
            )
        if calm := (wind.isna() & cell.isna()).sum():
            warn("assumed", "", f"no wind_speed in {calm:,} steps: {_USUAL_WIND:g} m/s cools them")
        if concentrator:
            text = "the cell temperature is a flat plate's, and a concentrator's cell runs hotter"
            warn("doubtful", "", f"{text}: give it as a column {TEMP_CELL}")
        cell = cell.fillna(pvlib.temperature.faiman(irradiance, air, wind.fillna(_USUAL_WIND)))
    return conditions.assign(temp_cell=cell.to_numpy())
