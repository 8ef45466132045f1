"""Find the usable rows of a conditions table, and count the other rows by reason."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import (
    QUANTITIES,
    SUN,
    WATER,
    Array,
    Mask,
    Quantity,
    column,
    has_usable_irradiance,
    missing_column,
)
from atmocorr._errors import InputError, counted, plural

NIGHT = "sun below the horizon"
# Near the horizon, a valid clear-sky index can be very large.
_CLEARSKY_INDEX_RANGE = {CLEARSKY_INDEX: Quantity("1", 0.0, np.inf)}


@dataclass(frozen=True)
class RowCount:
    """The number of rows that were read, and the number that were dropped for each reason."""

    read: int
    dropped: Mapping[str, int] = field(default_factory=dict)

    @property
    def used(self) -> int:
        return self.read - sum(self.dropped.values())

    def with_dropped(self, more: Mapping[str, int]) -> "RowCount":
        """Return a new count that includes these additional dropped rows."""
        return RowCount(self.read, dict(Counter(self.dropped) + Counter(more)))

    def __add__(self, other: "RowCount") -> "RowCount":
        return RowCount(self.read + other.read, self.dropped).with_dropped(other.dropped)

    def reasons(self) -> str:
        """Return the dropped rows as text, such as ``3 missing aod500, 1 impossible alpha``."""
        return ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())

    def dropped_text(self, items: str = "rows") -> str:
        """Return a sentence on the dropped rows, for a table of which some rows were used."""
        count = self.read - self.used
        verb = plural(count, "was", "were")
        return f"{count:,} of {self.read:,} {items} {verb} dropped: {self.reasons()}"

    def to_dict(self) -> dict[str, object]:
        return {"read": self.read, "used": self.used, "dropped": dict(self.dropped)}


def screen(
    conditions: pd.DataFrame, needs: Iterable[str], *, source: str = "the conditions"
) -> tuple[Mask, RowCount]:
    """Return a mask of the usable rows, and a count of the other rows by their first fault.

    A row is unusable if a column in ``needs`` is missing there, or if any known column has an
    impossible value. Either the zenith angle or the air mass is sufficient for the solar position.
    A column in a wrong unit raises InputError.
    """
    if not conditions.columns.is_unique:
        repeated = conditions.columns[conditions.columns.duplicated()][0]
        raise InputError(
            f"{source}: two columns are named {repeated}. Remove or rename one of them",
            code="ambiguous-column",
        )
    required = _required_columns(conditions, needs)
    usable = np.ones(len(conditions), dtype=bool)
    dropped: dict[str, int] = {}
    for name, quantity in (
        QUANTITIES | (_CLEARSKY_INDEX_RANGE if CLEARSKY_INDEX in required else {})
    ).items():
        if name not in conditions or not len(conditions):
            continue
        values = _as_floats(conditions[name], source)
        if quantity.low <= values.min() and values.max() <= quantity.high:
            continue
        check_unit(name, values, source)
        faults = {
            NIGHT: (values > 90.0) & (values <= 180.0) & (name == "apparent_zenith"),
            f"missing {name}": np.isnan(values) & (name in required),
            f"impossible {name}": (values < quantity.low) | (values > quantity.high),
        }
        for reason, rows in faults.items():
            if count := int(np.count_nonzero(rows & usable)):
                dropped[reason] = count
                usable &= ~rows
    if required >= set(SUN):
        _check_airmass_against_zenith(conditions, usable, source)
    return usable, RowCount(len(conditions), dropped)


def _required_columns(conditions: pd.DataFrame, needs: Iterable[str]) -> set[str]:
    required: set[str] = set()
    for name in needs:
        if name in SUN or name == "airmass_absolute":
            if not any(sun_column in conditions for sun_column in SUN):
                raise missing_column(SUN[0])
            required.update(SUN)
        elif name == CLEARSKY_INDEX:
            required.update(_columns_for_clearsky_index(conditions))
        elif QUANTITIES[name].default is None:
            if name not in conditions:
                raise missing_column(name)
            required.add(name)
    return required


def _columns_for_clearsky_index(conditions: pd.DataFrame) -> tuple[str, ...]:
    if CLEARSKY_INDEX in conditions:
        known = _as_floats(conditions[CLEARSKY_INDEX], "the conditions")
        if np.count_nonzero(known > 5) > np.count_nonzero(known <= 5):
            raise InputError(
                f"most values of {CLEARSKY_INDEX} are above 5, but the index is 1 under a clear "
                "sky. If the values are percentages, divide them by 100",
                code="wrong-unit",
            )
        return (CLEARSKY_INDEX,)
    if not has_usable_irradiance(conditions):
        return ()
    if "aod500" not in conditions or WATER not in conditions:
        raise InputError(
            f"the columns aod500 and {WATER} are needed to calculate the clear-sky index from the "
            f"irradiance. Add them, or add a {CLEARSKY_INDEX} column",
            code="missing-column",
        )
    return "aod500", WATER


def _check_airmass_against_zenith(conditions: pd.DataFrame, usable: Mask, source: str) -> None:
    """Raise InputError if the air mass does not match the zenith angle.

    Engines read the zenith angle and most coefficient sets read the air mass, so the two must
    agree.
    """
    if not all(sun_column in conditions for sun_column in SUN) or not usable.any():
        return
    rows = np.flatnonzero(usable)
    sample = conditions.iloc[rows[:: 1 + len(rows) // 1000]]
    implied = column(sample[["apparent_zenith"]], "airmass_relative")
    relative_error = np.abs(column(sample, "airmass_relative") / implied - 1)[implied < 10]
    if len(relative_error) and np.median(relative_error) > 0.05:
        raise InputError(
            f"{source}: airmass_relative typically differs by {np.median(relative_error):.0%} "
            "from the air mass calculated from apparent_zenith. Keep only one of the two "
            "columns. A pressure-corrected air mass is absolute, not relative",
            code="inconsistent-inputs",
        )


def _as_floats(values: pd.Series, source: str) -> Array:
    try:
        return values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{source}: the column {values.name} must contain only numbers: {error}",
            code="invalid-value",
        ) from error


# For each column, the range of values that indicates its most common wrong unit, and the advice.
_WRONG_UNITS = {
    "precipitable_water": (10.0, 100.0, "mm. Divide the values by 10"),
    "pressure": (30.0, 1120.0, "hPa, mbar or kPa. Convert the values to Pa"),
    "ozone": (50.0, 800.0, "Dobson units. Divide the values by 1000"),
    "albedo": (1.5, 100.0, "percent. Divide the values by 100"),
}


def check_unit(name: str, values: Array, source: str) -> None:
    """Raise InputError if too many values indicate a wrong unit to be isolated bad readings.

    Dropping only those rows would silently accept the others. For example, 8 mm would be read as 8
    cm.
    """
    if name not in _WRONG_UNITS:
        return
    low, high, remedy = _WRONG_UNITS[name]
    suspect_values = values[(values > low) & (values <= high)]
    present = np.count_nonzero(values >= 0)
    if len(suspect_values) and (
        len(suspect_values) == present or len(suspect_values) > max(1, 0.02 * present)
    ):
        raise InputError(
            f"{source}: {name} must be in {QUANTITIES[name].unit.replace('1', 'fractions')}, but "
            f"{len(suspect_values):,} of {counted(present, 'value is', 'values are')} from "
            f"{suspect_values.min():g} to {suspect_values.max():g}. The unit is probably {remedy}",
            code="wrong-unit",
        )
