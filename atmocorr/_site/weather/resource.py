"""All that is known of a site's sunlight: a station's atmosphere, weather, and given values."""

from collections.abc import Sequence
from dataclasses import dataclass

from atmocorr._conditions.columns import IRRADIANCE, WATER, has_components
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._site.weather.merging import merged
from atmocorr._site.weather.series import NotASeries, weather_series


@dataclass(frozen=True, eq=False)
class Resource:
    """The solar resource at ``site``. It has a station, or weather, or both."""

    site: Site
    # Screened observations of aerosol, water or both, from wherever they were made.
    station: SiteData | None
    weather: SiteData | None = None
    # From --aod, --alpha and --water, for where the files have none.
    given: tuple[SiteData, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def records(self) -> list[SiteData]:
        """Everything that it was read from. The first is what the user named as the source."""
        return [each for each in (self.station, self.weather, *self.given) if each is not None]

    @property
    def has_water(self) -> bool:
        return any(record.has(WATER) for record in self.records)


def station_and_weather(
    parts: Sequence[SiteData], *, water_given: bool
) -> tuple[SiteData | None, SiteData | None]:
    """Return what one site's files give by themselves. Any irradiance in them is its weather."""
    lit = [part for part in parts if has_components(part.data)]
    others = [part for part in parts if not has_components(part.data)]
    try:
        weather = _weather(lit)
    except NotASeries as error:
        if not all(part.has("aod500") for part in lit):
            raise
        warn("unused", "", f"the irradiance is not used, and the sky is taken as clear: {error}")
        weather, others = None, [*others, *(part.without(IRRADIANCE) for part in lit)]
    return station_record(others, water_given=water_given) if others else None, weather


def _weather(parts: Sequence[SiteData]) -> SiteData | None:
    """Return the series. What is found on the way is told only if it can be had."""
    with collect_warnings() as found:
        weather = weather_series(parts) if parts else None
    replay_warnings(found)
    return weather


def station_alone(parts: Sequence[SiteData], *, water_given: bool) -> SiteData:
    """Return the atmosphere in one site's files, for use under other irradiance than theirs."""
    if all(has_components(part.data) for part in parts):
        # A weather series has its timestamps at the middle of each time step, which is preferred.
        # Faulty irradiance must not stop the run, because only the atmosphere is needed here.
        try:
            weather = _weather(parts)
        except NotASeries:
            weather = None
        except InputError as error:
            warn("assumed", "", f"{error}. The timestamps of its atmosphere are used as written")
            weather = None
        if weather is not None:
            warn("unused", weather.source, "its irradiance was not used: --weather gives that")
            return weather.without(IRRADIANCE)
    return station_record(parts, water_given=water_given)


def station_record(parts: Sequence[SiteData], *, water_given: bool) -> SiteData:
    """Return one site's files of aerosol and water as one record.

    If any has water, a row needs its own, unless water is given for those that have none.
    """
    needs = [name for name in ("aod500", WATER) if any(part.has(name) for part in parts)]
    if water_given and "aod500" in needs:
        needs = ["aod500"]
    for part in parts:
        if WATER in needs and not part.has(WATER):
            warn("unused", "", f"passed over {part.source}: has no water")
        elif titles := part.titles(IRRADIANCE):
            cause = "" if has_components(part.data) else ": weather needs GHI, or DNI and DHI"
            warn("unused", part.source, f"its irradiance ({titles}) was not used{cause}")
    return merged([part for part in parts if WATER not in needs or part.has(WATER)], needs)
