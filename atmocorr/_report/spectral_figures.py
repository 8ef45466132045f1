"""Figures of a device's spectral response, of SMM-APE laws, and of spectra with equal APE."""

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from atmocorr._devices.device import Device
from atmocorr._errors import InputError
from atmocorr._models.ape import ApeLaw
from atmocorr._report import style
from atmocorr._spectra.reference import standard_wavelength

_MARGIN_NM = 150.0


def response(ax: Axes, device: Device, spectrum: pd.Series) -> None:
    """Draw each subcell's spectral response, optics included, with a spectrum behind it."""
    wavelength, curves = standard_wavelength(), device.response
    for i, (name, curve) in enumerate(zip(device.subcells, curves.T, strict=True)):
        ax.plot(wavelength, curve, color=style.colour(i), label=style.safe_label(name))
    spectrum_axes = ax.twinx()
    spectrum_axes.fill_between(
        spectrum.index, spectrum.to_numpy(), color=style.LIGHT_GREY, linewidth=0
    )
    spectrum_axes.set_ylabel("Spectral irradiance (W/m²/nm)", usetex=False)
    spectrum_axes.set_ylim(bottom=0)
    spectrum_axes.spines["top"].set_visible(False)
    spectrum_axes.grid(False)
    ax.set_zorder(spectrum_axes.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.fill_between([], [], color=style.LIGHT_GREY, label=style.safe_label(spectrum.name))

    responding = wavelength[curves.max(axis=1) > 0.005 * curves.max()]
    ax.set_xlim(wavelength[0], responding[-1] + _MARGIN_NM)
    ax.set_ylim(bottom=0)
    style.label_axes(ax, style.WAVELENGTH_LABEL, "Spectral response (A/W)", grid=None)
    style.legend(ax)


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
