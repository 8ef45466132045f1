"""Check that measured plane-of-array (POA) irradiance belongs to the plane that the user named.

The readings are compared with the POA irradiance of a reference sky, on the named plane and on many
others. The reference sky is the measured one if the file has GHI, and otherwise a clear sky. Cloudy
rows agree with no plane then, so they favour none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import IRRADIANCE, TRACKER_ANGLE, Array, column, pressure_at
from atmocorr._conditions.site_data import Label, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._quality.clock import LABELS
from atmocorr._site.geometry.mountings import Mounting, parse_mounting
from atmocorr._site.on_array.transposition import Geometry

_OTHER_PLANES = (
    "horizontal",
    "two-axis",
    "single-axis:max_angle=60,backtrack=false",
    *(f"single-axis:max_angle={angle},gcr={gcr}" for angle in (45, 60) for gcr in (0.3, 0.45)),
    *(f"fixed:{tilt},{azimuth}" for tilt in range(10, 91, 10) for azimuth in range(0, 360, 20)),
)
_CLOCK_ERRORS_MINUTES = (-30, 30, *range(-720, 0, 60), *range(60, 720, 60))
_MAX_SAMPLE_ROWS = 3000
_MIN_POA, _MIN_DNI = 100.0, 300.0  # In W/m2.
# A row agrees if it is within about this fraction of the reference.
_TOLERANCE = 0.05
# One factor for all rows allows for calibration, soiling and the error of the reference sky.
_SCALES = np.linspace(0.94, 1.06, 7)[:, None]
# A plane is refused only if it fits badly even for a very dirty sensor, or over snow.
_WIDE_SCALES = np.linspace(0.7, 1.3, 31)[:, None]
# Up to this share of the rows of a cloudy year agree with a wrong plane by chance.
_CHANCE_AGREEMENT = 0.15
# A plane is evident only if rows of at least this duration agree with it.
_MIN_DURATION = pd.Timedelta(hours=6)
# The named plane's agreement, as a fraction of the best, below which it is wrong or doubtful.
_WRONG, _DOUBTFUL = 0.6, 0.85
_MAX_SCALE_ERROR = 3.0
_MIN_STEP_FOR_LABEL = pd.Timedelta(minutes=10)
_MIN_DAYS_PER_MONTH = 10


@dataclass(frozen=True, eq=False)
class Comparison:
    """A sample of the bright readings of one POA column, for comparison with any plane."""

    weather: SiteData
    name: str

    @property
    def has_ghi(self) -> bool:
        return self.weather.has("ghi")

    @cached_property
    def bright(self) -> pd.DataFrame:
        data = self.weather.data.dropna(subset=self.name)
        return data[data["dni"] > _MIN_DNI] if self.has_ghi else data[data[self.name] > _MIN_POA]

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.bright.sample(min(len(self.bright), _MAX_SAMPLE_ROWS), random_state=0)

    @cached_property
    def _turbidity(self) -> Array:
        site = self.weather.site
        return pvlib.clearsky.lookup_linke_turbidity(
            self.rows.index, site.latitude, site.longitude
        ).to_numpy()

    def _sky(self, minutes: float) -> tuple[Geometry, list[Array]]:
        """Return the sun and the reference DNI, DHI and GHI, ``minutes`` after the timestamps."""
        site = self.weather.site
        sun = Geometry.horizontal(self.rows.index + pd.Timedelta(minutes=minutes), site)
        if self.has_ghi:
            return sun, [column(self.rows, name) for name in IRRADIANCE]
        zenith = np.minimum(sun.zenith, 89.0)
        airmass = pvlib.atmosphere.get_absolute_airmass(
            pvlib.atmosphere.get_relative_airmass(zenith), pressure_at(site.elevation)
        )
        clear = pvlib.clearsky.ineichen(
            zenith, airmass, self._turbidity, site.elevation, sun.dni_extra
        )
        return sun, [clear[name] for name in IRRADIANCE]

    def _agreement(self, geometry: Geometry, sky: list[Array], scales: Array = _SCALES) -> Array:
        """Return a score for each row, from 0 to 1 for a reading that equals the reference."""
        dni, dhi, ghi = sky
        reference = np.maximum(geometry.poa(dni, dhi, ghi, column(self.rows, "albedo")), 1.0)
        error = self.rows[self.name].to_numpy() / (scales * reference) - 1
        scores = np.exp(-0.5 * np.minimum(np.abs(error) / _TOLERANCE, 10.0) ** 2)
        return scores[np.argmax(scores.sum(axis=1))]

    def with_plane(
        self, mounting: Mounting, minutes: float = 0.0, scales: Array = _SCALES
    ) -> Array:
        """Return each row's agreement with a mounting, if ``minutes`` are added to the clock."""
        sun, sky = self._sky(minutes)
        rotation = self.rows[TRACKER_ANGLE].to_numpy() if TRACKER_ANGLE in self.rows else None
        return self._agreement(sun.on(mounting, rotation), sky, scales)

    def best_plane(self) -> tuple[float, str]:
        """Return the highest mean agreement among `_OTHER_PLANES`, and the name of that plane."""
        sun, sky = self._sky(0.0)
        return max(
            (float(self._agreement(sun.on(parse_mounting(name)), sky).mean()), name)
            for name in _OTHER_PLANES
        )

    def is_evident(self, agreement: float) -> bool:
        """Return whether a mean agreement is too high to be chance, in a record of this length."""
        duration = len(self.bright) * self.weather.step
        return agreement * duration >= _MIN_DURATION and (
            agreement >= _CHANCE_AGREEMENT + (duration / pd.Timedelta(hours=1)) ** -0.5
        )


def plane_mismatch(weather: SiteData, name: str, mounting: Mounting) -> str | None:
    """Return why a POA column cannot belong to the mounting, or None. Warn if it is doubtful.

    Without GHI, this function also checks the clock, and raises `InputError` if that is wrong.
    """
    comparison, source = Comparison(weather, name), weather.source
    subject = f"the POA irradiance ({weather.quoted_column_names([name])})"
    named = best = shifted = 0.0
    if not comparison.rows.empty:
        named = float(comparison.with_plane(mounting).mean())
        best, plane = comparison.best_plane()
        if not comparison.has_ghi:
            by_shift = {m: comparison.with_plane(mounting, m) for m in (0, *_CLOCK_ERRORS_MINUTES)}
            _check_daylight_saving(comparison, by_shift)
            shifted, minutes = max((float(rows.mean()), m) for m, rows in by_shift.items())
    highest = max(named, best, shifted)
    if not comparison.is_evident(highest):
        is_sunny = len(comparison.bright) * weather.step >= 4 * _MIN_DURATION
        if comparison.has_ghi and (is_sunny or _has_wrong_scale(weather, name, mounting)):
            return f"{subject} agrees with the GHI on no plane. Check the sensor and its unit"
        warn(
            "plane-assumed",
            source,
            f"the data have too few sunny hours to check that {subject} was measured on the plane "
            f"{mounting.name}. Make sure that `plane=` and the time zone are correct",
        )
        return None
    if named >= _DOUBTFUL * highest:
        return None
    if shifted > best:
        problem = (
            f"{subject} follows the sun on the plane {mounting.name} about {abs(minutes)} minutes "
            f"too {'early' if minutes > 0 else 'late'}. Check the time zone, the longitude (west "
            "is negative) and the azimuth in `plane=`"
        )
        if named < _WRONG * highest or abs(minutes) >= 60:
            raise InputError(f"{source}: {problem}", code="clock-error")
        warn("suspect-time", source, problem)
        return None
    if comparison.with_plane(mounting, scales=_WIDE_SCALES).mean() < _WRONG * highest:
        advice = "Give the plane of the sensor, and check the position and the time zone"
        if comparison.has_ghi:
            advice = (
                "If the column is for another plane than yours, no action is needed. Otherwise "
                "check the plane, the position and the time zone"
            )
        return (
            f"{subject} does not match the plane {mounting.name}. It agrees best with "
            f"`plane={plane!r}`. {advice}"
        )
    warn(
        "suspect-orientation",
        source,
        f"{subject} agrees better with `plane={plane!r}` than with the plane {mounting.name}, "
        "which was used. Check the plane. Shade, snow, dirt or haze can have the same effect. "
        "The column still gives the weights of the time steps. If it is for another plane, ignore "
        f"it with `columns={{{name!r}: ''}}`",
    )
    return None


def _has_wrong_scale(weather: SiteData, name: str, mounting: Mounting) -> bool:
    """Return whether the POA irradiation is too far from what the GHI gives, under any sky."""
    data = weather.data.dropna(subset=name)
    geometry = Geometry.horizontal(data.index, weather.site).on(mounting, None)
    dni, dhi, ghi = (column(data, each) for each in IRRADIANCE)
    expected = np.nansum(geometry.poa(dni, dhi, ghi, column(data, "albedo")))
    return not expected / _MAX_SCALE_ERROR < data[name].sum() < expected * _MAX_SCALE_ERROR


def _check_daylight_saving(comparison: Comparison, by_shift: dict[int, Array]) -> None:
    """Raise `InputError` if the clock is right in some months and one hour off in others."""
    days = calendar.solar_day(comparison.rows.index, comparison.weather.site.longitude)
    months = calendar.month_of(days)
    table = pd.DataFrame({m: by_shift[m] for m in (-60, 0, 60)}).groupby(months).mean()
    table = table[pd.Series(days).groupby(months).nunique() >= _MIN_DAYS_PER_MONTH]
    best = table.max(axis="columns")
    wrong = (best >= 1.5 * _CHANCE_AGREEMENT) & (table[0] < _WRONG * best)
    if wrong.sum() > 1 and (table[0] == best).any():
        names = ", ".join(calendar.MONTH_NAMES[month - 1] for month in table.index[wrong])
        raise InputError(
            f"{comparison.weather.source}: in {names}, the POA irradiance is about one hour from "
            "the expected time. Other months are correct, so daylight saving time is probably "
            "handled wrongly. Give a zone name such as `timezone='Europe/Madrid'`",
            code="clock-error",
        )


def timestamp_label(weather: SiteData, name: str, mounting: Mounting) -> Label:
    """Return whether the timestamps of POA data mark the start, middle or end of each time step."""
    comparison, assumed = Comparison(weather, name), weather.label or "middle"
    if weather.step < _MIN_STEP_FOR_LABEL or comparison.rows.empty:
        return assumed
    minutes = weather.step / pd.Timedelta(minutes=1)
    scores = {
        label: float(comparison.with_plane(mounting, share * minutes).mean())
        for label, share in LABELS.items()
    }
    best = max(scores, key=scores.__getitem__)
    if not comparison.is_evident(scores[best]) or scores[assumed] > 0.95 * scores[best]:
        return assumed
    warn(
        "time-assumed",
        weather.source,
        f"a comparison with the solar position shows that each timestamp marks the {best} of its "
        f"time step of {minutes:g} minutes, so the file was read that way. A wrong time zone or "
        "azimuth can have the same effect, so check them",
    )
    return best
