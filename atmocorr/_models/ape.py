"""Linear laws that give the spectral mismatch (SMM) from the average photon energy (APE).

The laws are from Sevillano-Bendezu et al. (2023), doi 10.1016/j.solener.2023.04.067. They are valid
for irradiance-weighted monthly or annual averages of global spectra. An instantaneous APE does not
determine the SF, so a law is not a `Model`.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.planes import Plane
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, counted, warn
from atmocorr._files import PathLike, write_text
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor, fitted_data_clause

PUBLISHED_LAW_PREFIX = "sevillano-2023"  # The prefix of the published laws' names.
# The regressions in a law, as (predicted index, predictor).
RELATIONS = (
    ("smm", "ape"),
    ("useful_fraction_ratio", "ape"),
    ("useful_fraction_ratio", "blue_fraction"),
)
# The plausible range of each average at any site. The APE of ASTM G173 over 300-1600 nm is 1.65 eV,
# so an APE over that band is rejected.
PLAUSIBLE_INDEX_RANGES = {
    "ape": (1.66, 2.3),
    "blue_fraction": (0.2, 0.9),
    "smm": (0.3, 1.7),
    "useful_fraction_ratio": (0.3, 1.7),
}
MIN_LAW_MONTHS = 3
# Below this r, APE explains less than half of the variance. The published laws have 0.84 to 0.98.
_WEAK_CORRELATION = 0.5**0.5

# Over this difference in bandgap, the published slopes change by about 0.3 per eV of APE.
_BANDGAP_TOLERANCE_EV = 0.1
_EQUIVALENT_TECHNOLOGY = dict.fromkeys(("poly-si", "hjt", "perc", "topcon"), "mono-si")


def monthly_only_error(name: str) -> InputError:
    """Return the error for applying an SMM-APE law to individual time steps."""
    return InputError(
        f"{name} is an SMM-APE law, which is valid only for monthly and annual averages, not for "
        "individual time steps. Use it with predict, compare or smm, or choose another model",
        code="model-not-applicable",
    )


def check_global_plane(plane: str) -> None:
    """Raise `InputError` for the direct plane, because the laws apply only to global spectra."""
    if plane == Plane.DIRECT:
        raise InputError(
            "the SMM-APE laws are valid only for global spectra, not for the direct irradiance "
            "that a concentrator uses. Choose another plane or another model",
            code="model-not-applicable",
        )


@dataclass(frozen=True)
class Line:
    """The regression ``index = slope x against + intercept``. ``range`` is that of ``against``.

    The half-width of the 95 % prediction interval is ``half_interval`` at ``centre``. Its square
    doubles at a distance ``spread`` from there. A published line has no ``centre`` or ``spread``,
    and its interval has a constant width.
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
        """Return the predicted index, its interval, and whether each value is outside the range."""
        predictor = np.atleast_1d(np.asarray(values, dtype=float))
        half_width = np.full(predictor.shape, self.half_interval)
        if self.centre is not None and self.spread is not None:
            half_width *= np.hypot(1.0, (predictor - self.centre) / self.spread)
        predicted = self.slope * predictor + self.intercept
        return pd.DataFrame(
            {
                self.against: predictor,
                self.index: predicted,
                "lower": predicted - half_width,
                "upper": predicted + half_width,
                "outside": (predictor < self.range[0]) | (predictor > self.range[1]),
            },
            index=values.index if isinstance(values, pd.Series) else None,
        )


@dataclass(frozen=True, eq=False)
class ApeLaw(Caveats):
    """A linear law that gives the spectral mismatch (SMM) from the average photon energy (APE).

    `atmocorr.fit` and `atmocorr.load_model` return it. It is valid only for irradiance-weighted
    monthly or annual averages of global spectra.

    Attributes
    ----------
    name : str
        The name of the law.
    device : str
        The name of the device that the law describes.
    lines : tuple
        The regression of SMM on APE, then any regressions for the useful-fraction ratio. Each has
        ``slope``, ``intercept``, ``half_interval`` (the half-width of the 95 % prediction
        interval), ``rse`` (the residual standard error), ``r``, ``range`` and a ``predict`` method
        like that of the law.
    bandgaps : tuple of float
        The bandgaps of the device in eV, from the top subcell down.
    plane : str or None
        The plane of the fitted data. None for the published laws, which combine several planes.
    source : dict
        The origin of the law. For a fitted law, ``months`` is the number of months in the fit.
    months : pandas.DataFrame or None
        The monthly averages in the fit: ``ape``, ``smm`` and, if they are known, ``site``,
        ``month``, ``blue_fraction`` and ``useful_fraction_ratio``.

    References
    ----------
    Sevillano-Bendezu et al. (2023), doi 10.1016/j.solener.2023.04.067.
    """

    name: str
    device: str
    lines: tuple[Line, ...] = field(repr=False)
    bandgaps: tuple[float, ...] = field(repr=False)
    # The cell technology, such as "mono-si".
    technology: str | None = field(default=None, repr=False)
    plane: str | None = None
    source: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # Limitations, which are given as warnings whenever the law is used.
    notes: tuple[str, ...] = field(default=(), repr=False)
    months: pd.DataFrame | None = field(default=None, repr=False)

    form = "ape"
    capabilities = Capabilities("monthly law")

    def describe(self, plane: Plane) -> str:
        """Describe the law for a report.

        Parameters
        ----------
        plane : str
            The plane. It does not change the description of a law.

        Returns
        -------
        str
            One sentence that names the type of model and its data.
        """
        return (
            "The model is a linear function of the average photon "
            f"energy{fitted_data_clause(self.source)}."
        )

    def predict(self, ape: npt.ArrayLike) -> pd.DataFrame:
        """Return the spectral mismatch for monthly or annual values of APE.

        Parameters
        ----------
        ape : float, array-like or pandas.Series
            The irradiance-weighted APE of global spectra over 350-1050 nm, in eV.

        Returns
        -------
        pandas.DataFrame
            The columns are ``ape``, ``smm``, ``lower`` and ``upper`` (the 95 % prediction
            interval), and ``outside`` (True if the APE is outside the range of the law's data).

        Raises
        ------
        InputError
            If ``ape`` is a Series whose timestamps are less than a month apart.
        """
        if isinstance(ape, pd.Series) and finer_than_months(ape.index):
            raise monthly_only_error(self.name)
        return self.lines[0].predict(ape)

    def check_range(self, ape: npt.ArrayLike) -> None:
        """Warn if any APE is outside the range of the law's data.

        Parameters
        ----------
        ape : float, array-like or pandas.Series
            Monthly or annual APE in eV.
        """
        table = self.lines[0].predict(ape)
        out_of_range = table.loc[table["outside"], "ape"]
        if out_of_range.empty:
            return
        low, high = self.lines[0].range
        farthest = out_of_range.iloc[np.argmax(np.abs(out_of_range - (low + high) / 2))]
        warn(
            "outside-model-range",
            self.name,
            f"the law was extrapolated for {counted(len(out_of_range), 'APE value')} outside its "
            f"range of {low:.3f} to {high:.3f} eV. The most extreme value is {farthest:.3f} eV",
        )

    def check_alone(self) -> None:
        """Give the warnings that apply to any device: the law's notes, and a weak correlation."""
        from scipy.special import betainc

        for note in self.notes:
            warn("model-assumption", "", note)
        r, count = self.lines[0].r, self.source.get("months", 0)
        if abs(r) < _WEAK_CORRELATION:
            cause = f"APE explains only {100 * r**2:.0f} % of the variance of the monthly SMM"
        elif (
            count >= MIN_LAW_MONTHS and betainc(count / 2 - 1, 0.5, 1 - r**2) > 0.05
        ):  # The t test.
            cause = f"with only {count} months the slope is not significant at the 5 % level"
        else:
            return
        advice = "Use an engine instead, or fit the law to more months and climates"
        warn("weak-fit", self.name, f"the law is unreliable: r = {r:.2f}, and {cause}. {advice}")

    def gap_distance(self, device: Device) -> float:
        """Return the largest difference between a device's bandgaps and those of the law.

        Parameters
        ----------
        device : Device
            The device to compare.

        Returns
        -------
        float
            The difference in eV. It is infinite for another technology or number of subcells.
        """
        gaps = bandgaps(device)
        technologies = {
            _EQUIVALENT_TECHNOLOGY.get(kind, kind)
            for kind in (self.technology, device.technology)
            if kind
        }
        if len(gaps) != len(self.bandgaps) or len(technologies) > 1:
            return np.inf
        return float(np.abs(np.subtract(gaps, self.bandgaps)).max())

    def stands_for(self, device: Device) -> bool:
        """Return whether the law can represent a device.

        Parameters
        ----------
        device : Device
            The device to compare.

        Returns
        -------
        bool
            True if `gap_distance` is at most 0.1 eV, or if the device has the same technology and
            number of subcells as the law.
        """
        distance = self.gap_distance(device)
        same_technology = device.technology is not None and device.technology == self.technology
        return distance <= _BANDGAP_TOLERANCE_EV or (same_technology and distance < np.inf)

    def check(self, device: Device, plane: Plane) -> None:
        """Warn of the assumptions made when the law is used for a device.

        Parameters
        ----------
        device : Device
            The device to represent.
        plane : str
            The plane of the irradiance.

        Raises
        ------
        InputError
            If the law cannot represent the device, its reference cell or the plane.
        """
        check_global_plane(plane)
        check_sensor(self.name, device)
        law_gaps, device_gaps = _format_bandgaps(self.bandgaps), _format_bandgaps(bandgaps(device))
        if not self.stands_for(device):
            raise InputError(
                f"{self.name} describes {self.device} ({law_gaps}), so it cannot represent "
                f"{device.name} ({device_gaps}). Use the model 'ape', which finds or fits a law "
                "for any flat-plate module",
                code="model-not-applicable",
            )
        self.check_alone()
        if device.name != self.device or self.gap_distance(device) > 0.002:
            warn(
                "model-assumption",
                "",
                f"{self.name} describes {self.device} ({law_gaps}). It is used as an "
                f"approximation for {device.name} ({device_gaps})",
            )
        if self.plane not in (None, plane):
            warn(
                "model-assumption",
                "",
                f"{self.name} was fitted on the {self.plane} plane, but is used on the {plane} "
                "plane",
            )

    def summary(self) -> dict[str, Any]:
        """Return the JSON output of the ``fit`` command.

        Returns
        -------
        dict
            The content of `to_dict`, with ``subcells`` and ``rmse`` as for a coefficient set.
        """
        smm = self.lines[0]
        terms = {"slope": smm.slope, "intercept": smm.intercept}
        return {
            **self.to_dict(),
            "subcells": [{"name": "device", "coefficients": terms, "rmse": smm.rse}],
            "rmse": smm.rse,
        }

    def to_json(self) -> str:
        """Return the text that `save` writes.

        Returns
        -------
        str
            The content of `to_dict` as JSON.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the law to a JSON file, which `atmocorr.load_model` can read.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.
        """
        write_text(path, self.to_json())

    def to_dict(self) -> dict[str, Any]:
        """Return the law in its stored format.

        Returns
        -------
        dict
            The content of the law's JSON file.
        """
        from atmocorr._models.stored.law_file import law_document  # Loads pydantic.

        return law_document(self)


def nearest_law(laws: Iterable[ApeLaw], device: Device) -> ApeLaw | None:
    """Return the law with the closest bandgaps among those that can represent the device."""
    suitable = (law for law in laws if law.stands_for(device))
    return min(suitable, key=lambda law: law.gap_distance(device), default=None)


def check_ape(ape: float) -> None:
    """Raise `InputError` if a value in eV is not a plausible monthly or annual APE."""
    low, high = PLAUSIBLE_INDEX_RANGES["ape"]
    if not low <= ape <= high:
        raise InputError(
            f"{ape:g} is not a plausible monthly or annual APE. The value must be from {low:g} to "
            f"{high:g} eV (the reference spectrum has 1.876 eV). It must be calculated over "
            "350-1050 nm, not over another band",
            code="invalid-value",
        )


def finer_than_months(index: pd.Index) -> bool:
    """Return whether an index has timestamps that are typically less than a month apart."""
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(times, pd.DatetimeIndex) or times.nunique() < 2:
        return False
    return times.dropna().unique().sort_values().diff().median() < pd.Timedelta(days=27)


def check_months(index: pd.Index, source: str) -> None:
    """Raise `InputError` if the timestamps of an index are less than a month apart."""
    if finer_than_months(index):
        raise InputError(
            f"{source}: the rows are less than a month apart. The SMM-APE laws are valid only for "
            "irradiance-weighted monthly and annual averages",
            code="model-not-applicable",
        )


def _format_bandgaps(gaps: tuple[float, ...]) -> str:
    return " / ".join(f"{gap:.2f}" for gap in gaps) + " eV"


def validate_monthly_averages(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Check the time step and the ranges of monthly averages, and return the complete rows."""
    if "smm" not in table and "sf" not in table:
        raise InputError(
            f"{source}: the table has an ape column but no smm column", code="missing-column"
        )
    check_months(table.index, source)
    table = table if "smm" in table else table.rename(columns={"sf": "smm"})
    try:
        table = table[[name for name in PLAUSIBLE_INDEX_RANGES if name in table]].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{source}: the monthly averages must be numbers: {error}", code="invalid-value"
        ) from error
    for name, values in table.items():
        low, high = PLAUSIBLE_INDEX_RANGES[name]
        if len(out_of_range := values[(values < low) | (values > high)]):
            raise InputError(
                f"{source}, row {out_of_range.index[0]}: {name} is {out_of_range.iloc[0]:g}, but "
                f"a monthly average must be from {low:g} to {high:g}. Give APE in eV over "
                "350-1050 nm, and the other indices as ratios",
                code="invalid-value",
            )
    if (complete := table.dropna(subset=list(RELATIONS[0]))).empty:
        raise InputError(f"{source}: no row has values for both ape and smm", code="no-usable-data")
    if len(complete) < len(table):
        count = len(table) - len(complete)
        warn(
            "rows-dropped",
            source,
            f"{counted(count, 'row was', 'rows were')} dropped because ape or smm is missing",
        )
    return complete
