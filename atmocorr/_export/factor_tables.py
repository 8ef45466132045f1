"""A site's simulated factors, with no equation: by month, and by row of its weather file."""

import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._site.annual.result import SiteResult, gain_percent, loss_percent
from atmocorr._site.annual.row_factors import row_factors


def monthly_table(result: SiteResult) -> pd.DataFrame:
    """Return January to December and their total, which alone has an interval."""
    energy, margin = result.facts.months["energy"], result.gain.margin
    total = "Period" if result.gain.annual is None else "Year"
    sf = pd.Series([*result.gain.twelve_months, result.gain.sf], [*MONTH_NAMES, total])
    table = _in_both_signs(sf).round({"sf": 4, "gain_percent": 2, "loss_percent": 2})
    for end, sign in (("low", -1), ("high", 1)):
        gain = None if margin is None else round(gain_percent(result.gain.sf + sign * margin), 2)
        table[f"gain_{end}_percent"] = pd.Series({total: gain}, dtype=float)
    if result.gain.annual is not None:
        table["energy_kwh_m2"] = [round(each, 1) for each in (*energy, energy.sum())]
    return table.rename_axis("month")


def monthly_text(result: SiteResult) -> str:
    """Return `monthly_table` with tabs, which a spreadsheet takes as columns when it is pasted."""
    return monthly_table(result).to_csv(sep="\t", lineterminator="\n")


def series_table(result: SiteResult) -> pd.DataFrame:
    """Return a row for each of the weather file's."""
    return _in_both_signs(row_factors(result)).round(
        {"sf": 6, "gain_percent": 4, "loss_percent": 4}
    )


def _in_both_signs(sf: pd.Series) -> pd.DataFrame:
    return sf.to_frame("sf").assign(
        gain_percent=gain_percent(sf.to_numpy()), loss_percent=loss_percent(sf.to_numpy())
    )
