"""The cell temperature of each time step, read from the site's files or modelled from weather."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array, is_possible
from atmocorr._errors import InputError, counted, warn
from atmocorr._models.cell_temperature import TEMP_CELL

FROM_WEATHER = "weather"

_DEFAULT_WIND_SPEED = 1.0  # m/s


def with_cell_temperature(
    conditions: pd.DataFrame,
    weather: pd.DataFrame,
    irradiance: Array,
    requested: float | str | None,
    *,
    concentrator: bool = False,
) -> pd.DataFrame:
    """Return the conditions with a ``temp_cell`` column, unless a fixed temperature was requested.

    ``weather`` has the same rows as ``conditions``. Its ``temp_cell`` column is used where it has
    values. If ``requested`` is `FROM_WEATHER`, pvlib's Faiman model fills the other time steps.
    """
    if requested not in (None, FROM_WEATHER) or (requested is None and TEMP_CELL not in weather):
        return conditions

    def valid_values(name: str) -> pd.Series:
        values = weather.get(name, pd.Series(np.nan, weather.index)).astype(float)
        return values.where(is_possible(values, name))

    cell = valid_values(TEMP_CELL)
    if cell.notna().any():
        warn(
            "cell-temperature-assumed",
            "",
            f"the cell temperature of each time step was read from the weather's {TEMP_CELL} "
            "column",
        )
    if requested == FROM_WEATHER and cell.isna().any():
        air, wind = valid_values("temp_air"), valid_values("wind_speed")
        if air.isna().all() and cell.isna().all():
            raise InputError(
                "`cell_temperature='weather'` needs weather data with a temp_air or temp_cell "
                "column. Give such a file, or give one cell temperature in degrees C",
                code="missing-column",
            )
        if missing_wind := (wind.isna() & cell.isna()).sum():
            warn(
                "cell-temperature-assumed",
                "",
                f"wind_speed is missing in {counted(missing_wind, 'time step')}. "
                f"{_DEFAULT_WIND_SPEED:g} m/s was assumed to calculate the cell temperature",
            )
        if concentrator:
            warn(
                "cell-temperature-assumed",
                "",
                "the cell temperature was modelled for a flat-plate module, but a concentrator "
                f"cell is hotter. Give the cell temperature in a {TEMP_CELL} column",
            )
        cell = cell.fillna(
            pvlib.temperature.faiman(irradiance, air, wind.fillna(_DEFAULT_WIND_SPEED))
        )
    return conditions.assign(temp_cell=cell.to_numpy())
