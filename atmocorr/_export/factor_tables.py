"""Tables of a site's simulated spectral factors: by month, and by row of the weather file."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._conditions.columns import Array
from atmocorr._export.soiling import loss_with_soiling
from atmocorr._io.table import csv_text
from atmocorr._site.annual.result import SiteResult, gain_percent, loss_percent
from atmocorr._site.annual.row_factors import row_circumsolar_factors, row_factors


def monthly_table(result: SiteResult, soiling: Array | None = None) -> pd.DataFrame:
    """Return a row for each month and one for the total. Each has its 95 % interval."""
    energy, margin = result.facts.months["energy"], result.gain.margin
    total = "Period" if result.gain.annual is None else "Year"
    sf = pd.Series([*result.gain.filled_monthly_sf, result.gain.sf], [*MONTH_NAMES, total])
    table = _with_gain_and_loss_columns(sf).round({"sf": 4, "gain_percent": 2, "loss_percent": 2})
    margins = np.append(result.gain.monthly_margins, np.nan if margin is None else margin)
    for end, sign in (("low", -1), ("high", 1)):
        table[f"gain_{end}_percent"] = gain_percent(sf.to_numpy() + sign * margins).round(2)
    if circumsolar := result.details.circumsolar:
        factor = np.append(circumsolar.filled_monthly_factor, circumsolar.factor.overall)
        table["circumsolar_loss_percent"] = loss_percent(factor).round(2)
        table["combined_loss_percent"] = loss_percent(factor * sf).round(2)
    if result.gain.annual is not None:
        table["energy_kwh_m2"] = [
            round(month_energy, 1) for month_energy in (*energy, energy.sum())
        ]
    if soiling is not None:
        # Each month counts by its irradiation after the spectral correction.
        weights = np.nan_to_num(energy.to_numpy() * result.gain.filled_monthly_sf)
        mean_soiling = np.average(soiling, weights=weights)
        overall = loss_percent(result.gain.sf * (1 - mean_soiling / 100))
        table["soiling_percent"] = np.append(soiling, mean_soiling).round(2)
        combined = np.append(loss_with_soiling(result, soiling), overall)
        table["loss_with_soiling_percent"] = combined.round(2)
    return table.rename_axis("month")


def by_device(results: Sequence[SiteResult], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the devices' tables, with ``device`` as the first level of the index."""
    names = [result.device.name for result in results]
    return pd.concat(tables, keys=names, names=["device"], sort=False)


def monthly_text(table: pd.DataFrame) -> str:
    """Return a table as tab-separated text, which can be pasted into a spreadsheet."""
    return csv_text(table, delimiter="\t")


def series_table(result: SiteResult) -> pd.DataFrame:
    """Return the spectral factor, gain (%) and loss (%) for each row of the weather file."""
    table = _with_gain_and_loss_columns(row_factors(result)).round(
        {"sf": 6, "gain_percent": 4, "loss_percent": 4}
    )
    if circumsolar := result.details.circumsolar:
        factor = row_circumsolar_factors(result, circumsolar).to_numpy()
        table["circumsolar_loss_percent"] = loss_percent(factor).round(4)
    return table


def _with_gain_and_loss_columns(sf: pd.Series) -> pd.DataFrame:
    return sf.to_frame("sf").assign(
        gain_percent=gain_percent(sf.to_numpy()), loss_percent=loss_percent(sf.to_numpy())
    )
