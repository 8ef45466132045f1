"""A second opinion on a site's result, from First Solar's published model."""

from atmocorr._conditions.columns import WATER
from atmocorr._errors import InputError, collect_warnings
from atmocorr._models.pvlib_models import PvlibModel
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.averages import average

_FIRST_SOLAR = PvlibModel("pvlib-first-solar")


def first_solar_sf(result: SiteResult) -> float | None:
    """Return the SF that First Solar's model gives for a result's time steps and energy weights.

    Return None if the model has no coefficients for the device, if the precipitable water is
    unknown, or if the time steps were not kept.
    """
    if result.spectra_source is None:
        return None
    timeline = result.spectra_source.timeline
    if timeline.origins[WATER].steps("unknown").any():
        return None
    with collect_warnings():  # The report states this model's assumptions in its own words.
        try:
            _FIRST_SOLAR.check(result.device, timeline.plane)
        except InputError:
            return None
        (factors,) = _FIRST_SOLAR.evaluate(timeline.conditions, [result.device], timeline.plane)
    return average(timeline, factors.sf).overall
