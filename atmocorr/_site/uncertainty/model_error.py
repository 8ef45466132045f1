"""The model's own error for one device. docs/uncertainty.md gives the evidence for each size."""

import math

import numpy as np

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane, reference_spectrum_name
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._devices.photocurrents import error_fraction_with_reference_cell
from atmocorr._models.protocol import Model
from atmocorr._models.simulated import uses_default_engine
from atmocorr._site.uncertainty.estimate import COVERAGE_FACTOR, Changes, Estimate
from atmocorr._site.uncertainty.periods import PERIOD_COUNT, daily_error_fraction, period_means
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

# A time step is cloudy if its DNI is below this fraction of the clear-sky DNI.
_CLOUDY_DNI_RATIO = 0.9
# The 95 % limits of the built-in engine's lasting bias in SF, under clear skies and under cloud.
# The first pair applies to a device with no series connection and a bandgap in the range below.
_BROAD_RESPONSE_BIAS = (0.002, 0.008)
_NARROW_RESPONSE_BIAS = (0.002, 0.014)
_BROAD_RESPONSE_BANDGAPS = (0.95, 1.65)  # eV, from CIGS to perovskite.


def model_changes(estimate: Estimate) -> Changes:
    """Return the model's error. Similar spectral responses share most of it."""
    timeline, device = estimate.sensitivity.timeline, estimate.device
    return {"model": np.outer(_error_pattern(device, timeline.plane), _model_margins(estimate))}


def _model_margins(estimate: Estimate) -> Array:
    """Return each period's 95 % half-width. Clear and cloudy errors are weighted by energy."""
    timeline, model = estimate.sensitivity.timeline, estimate.sensitivity.model
    device, plane = estimate.device, timeline.plane
    has_clouds = timeline.sky == "measured" and model.clouds
    clear_rmse = model.error(plane, cloudy=False)
    cloudy_rmse = model.error(plane, cloudy=True) if has_clouds else clear_rmse
    ignores_rear_face = timeline.mounting.has_rear_face and not model.capabilities.rear_face
    if clear_rmse is None or cloudy_rmse is None or ignores_rear_face:
        return np.full(PERIOD_COUNT, math.nan)
    cloudy = np.zeros(len(timeline.conditions))
    if has_clouds:
        cloudy[column(timeline.conditions, "dni") < _CLOUDY_DNI_RATIO * timeline.clear_dni] = 1.0
    share = period_means(timeline, cloudy)
    if _has_known_bias(model, plane):
        clear_bias, cloudy_bias = _engine_bias(device)
        # The error of single clouds averages out over a year, but not over a few days.
        scatter = COVERAGE_FACTOR * cloudy_rmse * daily_error_fraction(timeline, cloudy)
        margins = np.hypot((1 - share) * clear_bias + share * cloudy_bias, scatter)
    else:
        margins = COVERAGE_FACTOR * ((1 - share) * clear_rmse + share * cloudy_rmse)
    if model.capabilities.engine:
        margins *= error_fraction_with_reference_cell(device, plane)
    return margins


def _has_known_bias(model: Model, plane: Plane) -> bool:
    """Return False if only the RMS error is known. All of it is then assumed to be a bias."""
    return uses_default_engine(model) and not plane.beam_only


def _engine_bias(device: Device) -> tuple[float, float]:
    low, high = _BROAD_RESPONSE_BANDGAPS
    is_broad = not device.is_series_stack and low <= min(bandgaps(device)) <= high
    return _BROAD_RESPONSE_BIAS if is_broad else _NARROW_RESPONSE_BIAS


def _error_pattern(device: Device, plane: Plane) -> Array:
    """Return a unit vector. The product of two is the correlation of two devices' model errors.

    The relative error of a spectrum is taken to be smooth: a random walk along wavelength. A step
    at one wavelength changes the SF by the device's share of signal beyond it, minus the irradiance
    sensor's share.
    """
    wavelength = standard_wavelength()
    irradiance = reference_spectrum(reference_spectrum_name(plane)) * trapezoid_weights(wavelength)

    def cumulative_share(response: Array | float) -> Array:
        signal = np.cumsum(irradiance * response)
        return signal / signal[-1]

    sensor = _effective_response(device.sensor, plane) if device.sensor else 1.0
    pattern = cumulative_share(_effective_response(device, plane)) - cumulative_share(sensor)
    pattern *= np.sqrt(trapezoid_weights(wavelength))
    return pattern / (np.linalg.norm(pattern) or 1.0)


def _effective_response(device: Device, plane: Plane) -> Array:
    """Return the weakest series subcell's response, or the mean of independent subcells."""
    currents = device.reference_currents(plane)
    if device.shares is None:
        return device.response[:, currents.argmin()]
    return device.response @ (device.shares / currents)
