"""A site's solar resource: station observations, weather data, and values from the user."""

from collections.abc import Sequence
from dataclasses import dataclass

from atmocorr._conditions.columns import (
    IRRADIANCE,
    ON_ARRAY,
    POA,
    WATER,
    has_usable_irradiance,
    is_weather,
)
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._site.weather.merging import merged
from atmocorr._site.weather.series import NotASeries, weather_series


@dataclass(frozen=True, eq=False)
class Resource:
    """The solar resource at ``site``. It has station observations, weather data, or both."""

    site: Site
    # Checked observations of aerosol, precipitable water or both. The station may be far from the
    # site.
    station: SiteData | None
    weather: SiteData | None = None
    # The values of ``aod``, ``alpha``, ``water`` and ``albedo``. They are used where the files have
    # none.
    given: tuple[SiteData, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    # True if a missing Angstrom exponent is that of rural aerosol, whatever the region.
    rural_aerosol: bool = False

    @property
    def records(self) -> list[SiteData]:
        """All the data sets in the resource. The first is the source that the user named."""
        return [
            record for record in (self.station, self.weather, *self.given) if record is not None
        ]

    @property
    def has_water(self) -> bool:
        return any(record.has(WATER) for record in self.records)


def station_and_weather(
    parts: Sequence[SiteData], *, water_given: bool
) -> tuple[SiteData | None, SiteData | None]:
    """Return the station record and the weather series from one site's files.

    Files with irradiance form the weather series.
    """
    with_irradiance = [part for part in parts if is_weather(part.data)]
    others = [part for part in parts if not is_weather(part.data)]
    try:
        weather = _try_weather_series(with_irradiance)
    except NotASeries as error:
        if not all(part.has("aod500") for part in with_irradiance):
            raise
        warn(
            "clear-sky-assumed",
            "",
            f"the irradiance was not used, and a clear sky is assumed. The reason is: {error}",
        )
        weather, others = (
            None,
            [*others, *(part.without([*IRRADIANCE, *ON_ARRAY]) for part in with_irradiance)],
        )
    return station_record(others, water_given=water_given) if others else None, weather


def _try_weather_series(parts: Sequence[SiteData]) -> SiteData | None:
    """Return the weather series. Its warnings are issued only if it is built without an error."""
    with collect_warnings() as diagnostics:
        weather = weather_series(parts) if parts else None
    replay_warnings(diagnostics)
    return weather


def atmosphere_only(parts: Sequence[SiteData], *, water_given: bool) -> SiteData:
    """Return only the atmosphere from one site's files, for use with a separate weather file."""
    if all(has_usable_irradiance(part.data) for part in parts):
        # A weather series has its timestamps at the middle of each time step, which is preferred.
        # Faulty irradiance must not stop the run, because only the atmosphere is needed here.
        try:
            weather = _try_weather_series(parts)
        except NotASeries:
            weather = None
        except InputError as error:
            warn(
                "time-assumed",
                "",
                f"{error}. Only the atmosphere in this file is needed, so its timestamps are used "
                "as written",
            )
            weather = None
        if weather is not None:
            warn(
                "column-unused",
                weather.source,
                "the irradiance in this file was not used, because `weather=` gives the irradiance",
            )
            return weather.without([*IRRADIANCE, *ON_ARRAY])
    return station_record(parts, water_given=water_given)


def station_record(parts: Sequence[SiteData], *, water_given: bool) -> SiteData:
    """Merge one site's files of aerosol and precipitable water into one record.

    If any file has precipitable water, rows without it are dropped, unless ``water_given`` is True.
    """
    required = [name for name in ("aod500", WATER) if any(part.has(name) for part in parts)]
    if water_given and "aod500" in required:
        required = ["aod500"]
    for part in parts:
        if WATER in required and not part.has(WATER):
            warn(
                "file-unused",
                "",
                f"{part.source} was ignored, because it has no precipitable water",
            )
        elif column_names := part.quoted_column_names([*IRRADIANCE, *POA]):
            cause = (
                ""
                if is_weather(part.data)
                else ". Weather data need GHI, DNI and DHI, or POA irradiance"
            )
            warn(
                "column-unused",
                part.source,
                f"the irradiance in this file ({column_names}) was not used{cause}",
            )
    return merged([part for part in parts if WATER not in required or part.has(WATER)], required)
