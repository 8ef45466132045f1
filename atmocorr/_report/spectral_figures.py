"""Figures of a device's spectral response, of SMM-APE laws, and of spectra with equal APE."""

from collections.abc import Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.integrate import cumulative_trapezoid

from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._errors import InputError
from atmocorr._models.ape import ApeLaw
from atmocorr._report import style
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

_MARGIN_NM = 150.0
REFERENCE_SPECTRUM, SITE_SPECTRUM = "ASTM G173", "site mean"
_BAND_NM = 10
_BANDS_PER_BAR = 5
_IRRADIANCE_LABEL = "Spectral irradiance (W/m²/nm)"


def response(ax: Axes, device: Device, spectrum: pd.Series) -> None:
    """Draw each subcell's spectral response, optics included, with a spectrum behind it."""
    wavelength, curves = standard_wavelength(), device.response
    for i, (name, curve) in enumerate(zip(device.subcells, curves.T, strict=True)):
        ax.plot(wavelength, curve, color=style.colour(i), label=style.safe_label(name))
    spectrum_axes = ax.twinx()
    spectrum_axes.fill_between(
        spectrum.index, spectrum.to_numpy(), color=style.LIGHT_GREY, linewidth=0
    )
    spectrum_axes.set_ylabel(_IRRADIANCE_LABEL, usetex=False)
    spectrum_axes.set_ylim(bottom=0)
    spectrum_axes.spines["top"].set_visible(False)
    spectrum_axes.grid(False)
    ax.set_zorder(spectrum_axes.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.fill_between([], [], color=style.LIGHT_GREY, label=style.safe_label(spectrum.name))

    ax.set_xlim(wavelength[0], _longest_wavelength(device))
    ax.set_ylim(bottom=0)
    style.label_axes(ax, style.WAVELENGTH_LABEL, "Spectral response (A/W)", grid=None)
    style.legend(ax)


def _longest_wavelength(device: Device) -> float:
    """Return the wavelength in nm at which a figure of the device's response ends."""
    peak = device.response.max(axis=1)
    return float(standard_wavelength()[peak > 0.005 * peak.max()][-1] + _MARGIN_NM)


def spectra_in_bands(
    plane: str, site_spectrum: pd.Series | None, devices: Sequence[Device]
) -> pd.DataFrame:
    """Return the reference spectrum and the site's, in 10 nm bands over the devices' range.

    ``site_spectrum`` has a total of 1 W/m2. It is scaled to the total of the reference spectrum.
    """
    wavelength = standard_wavelength()
    reference = pd.Series(reference_spectrum(reference_spectrum_name(plane)), wavelength)
    spectra = {REFERENCE_SPECTRUM: reference}
    if site_spectrum is not None:
        spectra[SITE_SPECTRUM] = site_spectrum * (reference @ trapezoid_weights(wavelength))
    edges = np.arange(300, max(map(_longest_wavelength, devices)), _BAND_NM)

    def band_means(spectrum: pd.Series) -> np.ndarray:
        total = cumulative_trapezoid(spectrum, spectrum.index, initial=0)
        return np.diff(np.interp(edges, spectrum.index, total)) / _BAND_NM

    means = {name: band_means(spectrum) for name, spectrum in spectra.items()}
    return pd.DataFrame(means, edges[:-1] + _BAND_NM / 2)


def responses(ax: Axes, devices: Sequence[Device], spectra: pd.DataFrame) -> None:
    """Draw each device's response over the spectra from `spectra_in_bands`."""
    ax.fill_between(
        spectra.index,
        spectra[REFERENCE_SPECTRUM],
        color="#d5d5d5",
        linewidth=0,
        label=REFERENCE_SPECTRUM,
    )
    if SITE_SPECTRUM in spectra:
        ax.plot(spectra[SITE_SPECTRUM], color=style.TEXT_COLOUR, linewidth=0.9, label=SITE_SPECTRUM)
    response_axes = ax.twinx()
    for i, device in enumerate(devices):
        relative = device.response / device.response.max()
        response_axes.plot(standard_wavelength(), relative, color=style.colour(i))
        ax.plot([], [], color=style.colour(i), label=style.legend_label(device.name))
    response_axes.set_ylabel("Relative spectral response (-)")
    response_axes.set_ylim(0, 1.05)
    response_axes.spines["top"].set_visible(False)
    ax.set_xlim(spectra.index[0], spectra.index[-1])
    ax.set_ylim(bottom=0)
    style.label_axes(ax, style.WAVELENGTH_LABEL, _IRRADIANCE_LABEL, grid=None)
    style.legend(ax)


def spectrum_difference(ax: Axes, spectra: pd.DataFrame) -> None:
    """Draw the site's mean spectrum minus the reference spectrum, in 50 nm bands."""
    width = _BAND_NM * _BANDS_PER_BAR
    bands = spectra.groupby(spectra.index // width * width).sum() * _BAND_NM
    difference = bands[SITE_SPECTRUM] - bands[REFERENCE_SPECTRUM]
    ax.stairs(difference, [*bands.index, bands.index[-1] + width], fill=True, color=style.GREY)
    ax.axhline(0, color=style.TEXT_COLOUR, linewidth=0.8)
    ax.set_xlim(spectra.index[0], spectra.index[-1])
    style.label_axes(ax, style.WAVELENGTH_LABEL, f"Difference (W/m² per {width} nm)")


def ape_law(ax: Axes, law: ApeLaw, months: pd.DataFrame | None) -> None:
    """Draw an SMM-APE law over its valid range, and dashed where ``months`` are outside it."""
    line, colour = law.lines[0], style.colour(0)
    ape_values = [*line.range, *(() if months is None else months["ape"].dropna())]
    curve = line.predict(np.linspace(min(ape_values), max(ape_values), 100))
    ax.fill_between(
        curve["ape"],
        curve["lower"],
        curve["upper"],
        color=colour,
        alpha=0.2,
        linewidth=0,
        label="95 % prediction interval",
    )
    ax.plot(
        line.range, line.predict(line.range)["smm"], color=colour, label=style.safe_label(law.name)
    )
    if curve["outside"].any():
        ax.plot(curve["ape"], curve["smm"], "--", color=colour, linewidth=0.8, label="extrapolated")
    if months is not None:
        style.scatter(ax, months["ape"].to_numpy(), months["smm"].to_numpy(), 1, "months")
    style.label_axes(
        ax, "Average photon energy, 350-1050 nm (eV)", "Spectral mismatch, SMM (-)", grid="both"
    )
    style.legend(ax)


def band_variation(ax: Axes, table: pd.DataFrame) -> None:
    """Draw how much the spectra in each APE bin vary, by wavelength band.

    ``table`` comes from `atmocorr.indices.ape_uniqueness`. Bins with too few spectra are omitted.
    """
    bins = list(table.dropna(subset="cv").groupby("ape"))
    if not bins:
        raise InputError(
            "no APE bin has enough spectra to calculate a coefficient of variation. Use more "
            "spectra or wider bins",
            code="too-little-data",
        )
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(bins)))
    for i, ((ape, bands), colour) in enumerate(zip(bins, colours, strict=True)):
        middle = (bands["low"] + bands["high"]) / 2
        line_style = style.series_style(i) | {"color": colour}
        ax.plot(middle, bands["cv"], linewidth=1.2, label=f"{ape:g}", **line_style)
    ax.set_ylim(bottom=0)
    style.label_axes(ax, style.WAVELENGTH_LABEL, "Coefficient of variation (%)")
    style.legend(ax, title="APE (eV)")
