"""The linear laws of Sevillano-Bendezu et al. (2023), doi 10.1016/j.solener.2023.04.067.

They hold between irradiance-weighted monthly or annual averages of global spectra. An instant's
APE does not fix its SF, so a law is not a `Model`.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, write_text
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor, fitted_to

PAPER = "sevillano-2023"  # How the published laws' names start.
# Each line's index, and the one that it is predicted from.
RELATIONS = (
    ("smm", "ape"),
    ("useful_fraction_ratio", "ape"),
    ("useful_fraction_ratio", "blue_fraction"),
)
# What an average can be anywhere on Earth. G173's APE over 300-1600 nm, 1.65 eV, is below it.
POSSIBLE = {
    "ape": (1.66, 2.3),
    "blue_fraction": (0.2, 0.9),
    "smm": (0.3, 1.7),
    "useful_fraction_ratio": (0.3, 1.7),
}
FEWEST_MONTHS = 3
# Below this, APE explains under half of the variance. The published laws have 0.84 to 0.98.
_WEAK_R = 0.5**0.5

# The published slopes change by about 0.3 per eV of APE over this much bandgap.
_NEAR_EV = 0.1
_FAMILIES = dict.fromkeys(("poly-si", "hjt", "perc", "topcon"), "mono-si")


def not_for_instants(name: str) -> InputError:
    """Return the error for a law that is asked for anything but a month's or a year's value."""
    return InputError(
        f"{name} is an SMM-APE law, which holds for monthly and annual averages alone, never for "
        "instants. Use it with predict, compare or smm, or choose another model"
    )


def check_global(plane: str) -> None:
    """Refuse the direct beam, for which no law holds."""
    if plane == Plane.DIRECT:
        raise InputError(
            "the SMM-APE laws hold for global spectra alone, not for the direct beam that a "
            "concentrator takes: choose another plane or another model"
        )


@dataclass(frozen=True)
class Line:
    """``index = slope x against + intercept``, fitted where ``against`` lay within ``range``.

    The 95 % prediction interval is ``half_interval`` wide either way at ``centre``, and its square
    doubles at a distance ``spread`` from there. A published line has neither: its band is parallel.
    """

    index: str
    against: str
    slope: float
    intercept: float
    half_interval: float
    rse: float
    r: float
    range: tuple[float, float]
    centre: float | None = None
    spread: float | None = None

    def predict(self, values: npt.ArrayLike) -> pd.DataFrame:
        """Return the index with its interval, ``lower`` to ``upper``, and whether ``outside``."""
        given = np.atleast_1d(np.asarray(values, dtype=float))
        half = np.full(given.shape, self.half_interval)
        if self.centre is not None and self.spread is not None:
            half *= np.hypot(1.0, (given - self.centre) / self.spread)
        middle = self.slope * given + self.intercept
        return pd.DataFrame(
            {
                self.against: given,
                self.index: middle,
                "lower": middle - half,
                "upper": middle + half,
                "outside": (given < self.range[0]) | (given > self.range[1]),
            },
            index=values.index if isinstance(values, pd.Series) else None,
        )


@dataclass(frozen=True, eq=False)
class ApeLaw(Caveats):
    """A published or fitted SMM-APE law, as `atmocorr.fit` and `atmocorr.load_model` return it.

    Attributes
    ----------
    name, device : str
    lines : tuple
        SMM against APE, then any for the useful-fraction ratio. Each has ``slope``, ``intercept``,
        ``half_interval``, ``rse``, ``r``, ``range`` and a ``predict`` like the law's own.
    bandgaps : tuple of float
        Of the device, in eV.
    plane : str or None
        The plane that it was fitted on; None for the published laws, which pool several.
    source : dict
        Where the law comes from, and the number of ``months`` behind a fitted one.
    months : DataFrame or None
        The averages that it was fitted to: ``ape``, ``smm`` and, where they are known, ``site``,
        ``month``, ``blue_fraction`` and ``useful_fraction_ratio``.
    """

    name: str
    device: str
    lines: tuple[Line, ...] = field(repr=False)
    bandgaps: tuple[float, ...] = field(repr=False)
    technology: str | None = field(default=None, repr=False)
    plane: str | None = None
    source: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # Said wherever the law is used.
    notes: tuple[str, ...] = field(default=(), repr=False)
    months: pd.DataFrame | None = field(default=None, repr=False)

    form = "ape"
    capabilities = Capabilities("monthly law")

    def describe(self, plane: Plane) -> str:
        return f"A straight line in the average photon energy{fitted_to(self.source)}."

    def predict(self, ape: npt.ArrayLike) -> pd.DataFrame:
        """Return the SMM for monthly or annual APE, in eV over 350-1050 nm of global spectra.

        Returns
        -------
        DataFrame
            ``ape``, ``smm``, its 95 % prediction interval from ``lower`` to ``upper``, and
            ``outside``, which marks an APE beyond the range of the law's data.
        """
        if isinstance(ape, pd.Series) and finer_than_months(ape.index):
            raise not_for_instants(self.name)
        return self.lines[0].predict(ape)

    def check_range(self, ape: npt.ArrayLike) -> None:
        """Tell the user if any APE is beyond the range of the law's data."""
        table = self.lines[0].predict(ape)
        beyond = table.loc[table["outside"], "ape"]
        if beyond.empty:
            return
        low, high = self.lines[0].range
        farthest = beyond.iloc[np.argmax(np.abs(beyond - (low + high) / 2))]
        warn(
            "extrapolated",
            self.name,
            f"extrapolated beyond its range of APE, {low:.3f} to {high:.3f} eV, for "
            f"{len(beyond)} value(s), as far as {farthest:.3f} eV",
        )

    def check_alone(self) -> None:
        """Tell what holds for any use: the law's notes, and whether it hardly holds at all."""
        from scipy.special import betainc

        for note in self.notes:
            warn("assumed", "", note)
        r, count = self.lines[0].r, self.source.get("months", 0)
        if abs(r) < _WEAK_R:
            cause = f"APE explains only {100 * r**2:.0f} % of the variance of its months' SMM"
        elif count >= FEWEST_MONTHS and betainc(count / 2 - 1, 0.5, 1 - r**2) > 0.05:  # The t test.
            cause = f"with only {count} months, its slope could be chance (at the 5 % level)"
        else:
            return
        advice = "Prefer an engine, or fit more months and climates"
        warn("doubtful", self.name, f"the law hardly holds: r = {r:.2f}, and {cause}. {advice}")

    def gap_distance(self, device: Device) -> float:
        """Return how many eV a device's bandgaps are from the law's; infinity for another kind."""
        gaps = bandgaps(device)
        kinds = {_FAMILIES.get(kind, kind) for kind in (self.technology, device.technology) if kind}
        if len(gaps) != len(self.bandgaps) or len(kinds) > 1:
            return np.inf
        return float(np.abs(np.subtract(gaps, self.bandgaps)).max())

    def stands_for(self, device: Device) -> bool:
        distance = self.gap_distance(device)
        same_kind = device.technology is not None and device.technology == self.technology
        return distance <= _NEAR_EV or (same_kind and distance < np.inf)

    def check(self, device: Device, plane: Plane) -> None:
        """Tell what a user must know; raise `InputError` if it cannot stand for the device."""
        check_global(plane)
        check_sensor(self.name, device)
        ours, theirs = _in_ev(self.bandgaps), _in_ev(bandgaps(device))
        if not self.stands_for(device):
            raise InputError(
                f"{self.name} describes {self.device} ({ours}), so it cannot stand for "
                f"{device.name} ({theirs}). The model 'ape' finds or fits a law for any flat plate"
            )
        self.check_alone()
        if device.name != self.device or self.gap_distance(device) > 0.002:
            other = f"not {device.name} ({theirs}) itself"
            warn("assumed", "", f"{self.name} describes {self.device} ({ours}), {other}")
        if self.plane not in (None, plane):
            warn("assumed", "", f"{self.name} was fitted on the {self.plane} plane, not on {plane}")

    def summary(self) -> dict[str, Any]:
        """Return what ``atmocorr fit --json`` prints."""
        smm = self.lines[0]
        terms = {"slope": smm.slope, "intercept": smm.intercept}
        return {
            **self.to_dict(),
            "subcells": [{"name": "device", "coefficients": terms, "rmse": smm.rse}],
            "rmse": smm.rse,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the law as JSON, which `atmocorr.load_model`, ``--law`` and ``--model`` read."""
        write_text(path, self.to_json())

    def to_dict(self) -> dict[str, Any]:
        """Return the law as it is stored."""
        from atmocorr._models.stored.law_file import law_document  # Loads pydantic.

        return law_document(self)


def nearest_law(laws: Iterable[ApeLaw], device: Device) -> ApeLaw | None:
    """Return the law whose bandgaps are nearest a device's, of those that can stand for it."""
    fitting = (law for law in laws if law.stands_for(device))
    return min(fitting, key=lambda law: law.gap_distance(device), default=None)


def check_ape(ape: float) -> None:
    """Refuse a number that cannot be a monthly or annual APE."""
    low, high = POSSIBLE["ape"]
    if not low <= ape <= high:
        raise InputError(
            f"{ape:g} is not a monthly or annual APE in eV over 350-1050 nm, which is from "
            f"{low:g} to {high:g} (1.876 for the reference spectrum). An APE over another "
            "band cannot be used"
        )


def finer_than_months(index: pd.Index) -> bool:
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(times, pd.DatetimeIndex) or times.nunique() < 2:
        return False
    return times.dropna().unique().sort_values().diff().median() < pd.Timedelta(days=27)


def check_months(index: pd.Index, source: str) -> None:
    """Refuse the labels of days or instants."""
    if finer_than_months(index):
        raise InputError(
            f"{source}: its rows are less than a month apart, and the SMM-APE laws hold for "
            "irradiance-weighted monthly and annual averages alone"
        )


def _in_ev(gaps: tuple[float, ...]) -> str:
    return " / ".join(f"{gap:.2f}" for gap in gaps) + " eV"


def checked_months(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Return a user's monthly averages, unless they are days or instants, or in other units."""
    if "smm" not in table and "sf" not in table:
        raise InputError(f"{source}: has a column of ape, but none of smm")
    check_months(table.index, source)
    table = table if "smm" in table else table.rename(columns={"sf": "smm"})
    try:
        table = table[[name for name in POSSIBLE if name in table]].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: must hold numbers: {error}") from error
    for name, values in table.items():
        low, high = POSSIBLE[name]
        if len(beyond := values[(values < low) | (values > high)]):
            raise InputError(
                f"{source}, row {beyond.index[0]}: {name} is {beyond.iloc[0]:g}, but a monthly one "
                f"lies from {low:g} to {high:g} (APE in eV over 350-1050 nm; the rest as ratios)"
            )
    if (whole := table.dropna(subset=list(RELATIONS[0]))).empty:
        raise InputError(f"{source}: no row has both ape and smm")
    if len(whole) < len(table):
        count = len(table) - len(whole)
        warn("dropped", source, f"{count:,} rows without both ape and smm are left out")
    return whole


def law_errors(months: pd.DataFrame) -> dict[str, float]:
    """Return the errors of ``predicted`` against ``smm``, and the months' weighted means."""
    error = months["predicted"] - months["smm"]
    spread = months["smm"].var(ddof=0)
    energy = months["energy"].fillna(1.0) if "energy" in months else None
    return {
        "rmse": float(np.sqrt(np.mean(error**2))),
        "mbe": float(error.mean()),
        "max_error": float(error.abs().max()),
        "r2": float(1 - np.mean(error**2) / spread) if spread > 0 else np.nan,
        "ape": float(np.average(months["ape"], weights=energy)),
        "smm": float(np.average(months["predicted"], weights=energy)),
    }


def fitted_law(
    months: pd.DataFrame, device: Device, plane: str, source: Mapping[str, Any]
) -> ApeLaw:
    """Fit each of `RELATIONS` whose columns a table of monthly averages has."""
    check_global(plane)
    months = months.dropna(subset=list(RELATIONS[0]))
    if len(months) < FEWEST_MONTHS:
        raise InputError(
            f"a law needs the averages of at least {FEWEST_MONTHS} months, and the source has "
            f"{len(months)}. It does not hold for days or instants"
        )
    lines = tuple(
        _fitted_line(pairs[index], pairs[against])
        for index, against in RELATIONS
        if len(pairs := months.reindex(columns=[index, against]).dropna()) >= FEWEST_MONTHS
    )
    gaps = tuple(round(gap, 3) for gap in bandgaps(device))
    origin = {**source, "months": len(months)}
    name, points = f"ape-{device.name}", _points(months)
    return ApeLaw(name, device.name, lines, gaps, device.technology, plane, origin, months=points)


def _points(months: pd.DataFrame) -> pd.DataFrame:
    """Return the indices of each month, after whatever its label says of the site and the month."""
    index = months.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = index.strftime("%Y-%m").rename("month")
    labels = index.to_frame(index=False).filter(["site", "month"])
    values = months.filter(list(POSSIBLE)).reset_index(drop=True)
    return pd.concat([labels.map(str), values], axis="columns")


def _fitted_line(index: pd.Series, against: pd.Series) -> Line:
    from statsmodels.regression.linear_model import OLS

    x: Array = against.to_numpy(dtype=float)
    if np.ptp(x) < 1e-5:
        raise InputError(f"{against.name} is the same in every month, so it gives no slope")
    fit = OLS(index.to_numpy(dtype=float), np.vander(x, 2)).fit()
    lower, upper = fit.get_prediction([[x.mean(), 1.0]]).conf_int(obs=True, alpha=0.05)[0]
    slope, intercept = fit.params.tolist()
    return Line(
        str(index.name),
        str(against.name),
        slope,
        intercept,
        half_interval=float(upper - lower) / 2,
        rse=float(np.sqrt(fit.scale)),
        r=float(np.corrcoef(x, index)[0, 1]) if index.nunique() > 1 else 0.0,
        range=(float(x.min()), float(x.max())),
        centre=float(x.mean()),
        spread=float(np.sqrt(x.var() * (len(x) + 1))),
    )


def law_score(law: ApeLaw, months: pd.DataFrame) -> dict[str, Any]:
    """Return the errors of a law's monthly values, the months' APE and the law's SMM."""
    ape = months["ape"].to_numpy()
    law.check_range(ape)
    predicted = law.predict(ape).rename(columns={"smm": "predicted"}).set_axis(months.index)
    table = months.assign(**predicted[["predicted", "lower", "upper"]])
    return {"name": law.name, **law_errors(table)}
