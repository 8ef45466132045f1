"""Functions that draw the figures of the report, and of the cited papers, with matplotlib.

Each function draws on ``ax`` and returns it. If ``ax`` is not given, a new pyplot figure is
created. No function changes matplotlib's settings. Names are drawn as plain text, and are never
interpreted as mathematical notation.
"""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes

from atmocorr._api import plotting
from atmocorr._api.load_device import DeviceLike, load_device
from atmocorr._api.prediction import Prediction
from atmocorr._api.resolve import LawLike
from atmocorr._conditions.columns import column
from atmocorr._report import model_figures, site_figures, spectral_figures, style

__all__ = [
    "annual_gains",
    "ape_law",
    "atmosphere",
    "band_variation",
    "coverage",
    "errors",
    "hourly_gains",
    "limiting_subcells",
    "monthly_gains",
    "predicted_against_reference",
    "ranking",
    "response",
    "slopes",
    "spectral_factor",
    "yearly_gains",
]


def monthly_gains(
    predictions: Prediction | Iterable[Prediction], *, ax: Axes | None = None
) -> Axes:
    """Draw the spectral gain in % for each calendar month.

    Parameters
    ----------
    predictions : Prediction or iterable of Prediction
        One or more results of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, site_figures.monthly_gains, plotting.site_results(predictions))


def yearly_gains(predictions: Prediction | Iterable[Prediction], *, ax: Axes | None = None) -> Axes:
    """Draw the spectral gain in % for each year that has enough months of data.

    A dotted line shows the gain over all years.

    Parameters
    ----------
    predictions : Prediction or iterable of Prediction
        One or more results of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, site_figures.yearly_gains, plotting.site_results(predictions))


def annual_gains(predictions: Prediction | Iterable[Prediction], *, ax: Axes | None = None) -> Axes:
    """Draw annual spectral gains in % with their 95 % intervals, to compare models or sites.

    Parameters
    ----------
    predictions : Prediction or iterable of Prediction
        One or more results of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, site_figures.annual_gains, plotting.site_results(predictions))


def hourly_gains(prediction: Prediction, *, ax: Axes | None = None) -> Axes:
    """Draw a heat map of the energy-weighted spectral gain in %, by month and hour.

    The hours are in local mean solar time.

    Parameters
    ----------
    prediction : Prediction
        The result of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, site_figures.hourly_gains, plotting.site_result(prediction))


def limiting_subcells(prediction: Prediction, *, ax: Axes | None = None) -> Axes:
    """Draw the percentage of each month's energy during which each subcell limits the current.

    Parameters
    ----------
    prediction : Prediction
        The result of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(
        ax, site_figures.limiting_subcells, plotting.site_result(prediction)
    )


def atmosphere(prediction: Prediction, *, quantity: str = "aod500", ax: Axes | None = None) -> Axes:
    """Draw the energy-weighted monthly means of an atmospheric quantity.

    The value in the reference atmosphere is drawn for comparison.

    Parameters
    ----------
    prediction : Prediction
        The result of `atmocorr.predict`.
    quantity : {"aod500", "precipitable_water", "airmass_relative", "alpha"}, default "aod500"
        The quantity: aerosol optical depth at 500 nm, precipitable water in cm, relative air mass,
        or Angstrom exponent.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    facts = plotting.site_result(prediction).facts
    return plotting.draw_on_axes(ax, site_figures.atmosphere, facts, quantity)


def coverage(prediction: Prediction, *, ax: Axes | None = None) -> Axes:
    """Draw the number of days with data in each month. A long record is shown year by year.

    Parameters
    ----------
    prediction : Prediction
        The result of `atmocorr.predict`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, site_figures.coverage, plotting.site_result(prediction))


def spectral_factor(
    conditions: pd.DataFrame, sf: pd.DataFrame | pd.Series, *, ax: Axes | None = None
) -> Axes:
    """Draw spectral factors against air mass.

    Lines are drawn if only the air mass varies. Otherwise, points are drawn.

    Parameters
    ----------
    conditions : DataFrame
        The atmospheric conditions, such as ``airmass_relative``, ``aod500`` and
        ``precipitable_water`` (cm), with one row per case.
    sf : DataFrame or Series
        The result of `atmocorr.spectral_factor`, or any columns of spectral factors. It must have
        the same index as ``conditions``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. Theristis et al. (2016), figure 2. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    return plotting.draw_on_axes(
        ax, model_figures.factors, conditions, plotting.factor_columns(sf, conditions)
    )


def slopes(
    conditions: pd.DataFrame,
    sf: pd.DataFrame | pd.Series,
    *,
    against: str = "aod500",
    ax: Axes | None = None,
) -> Axes:
    """Draw the sensitivity of the spectral factor to one quantity, at each air mass of a grid.

    Parameters
    ----------
    conditions : DataFrame
        The atmospheric conditions, such as ``airmass_relative``, ``aod500`` and
        ``precipitable_water`` (cm), with one row per case.
    sf : DataFrame or Series
        The result of `atmocorr.spectral_factor`, or any columns of spectral factors. It must have
        the same index as ``conditions``.
    against : {"aod500", "precipitable_water", "alpha"}, default "aod500"
        The quantity. The least-squares slope is calculated among rows that differ only in this
        quantity.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. Theristis et al. (2016), figures 4 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    plotting.check_quantity(against, model_figures.SLOPES)
    columns = plotting.factor_columns(sf, conditions)
    return plotting.draw_on_axes(ax, model_figures.slopes, conditions, columns, against)


def predicted_against_reference(
    predicted: pd.DataFrame | pd.Series, reference: pd.Series, *, ax: Axes | None = None
) -> Axes:
    """Draw predicted spectral factors against reference values.

    Parameters
    ----------
    predicted : DataFrame or Series
        The predicted spectral factors, with one column per model.
    reference : Series
        The measured or simulated spectral factors to compare with, on the same index.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. Theristis et al. (2016), figures 7 to 10. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    return plotting.draw_on_axes(
        ax, model_figures.agreement, *plotting.predicted_and_reference_values(predicted, reference)
    )


def errors(
    conditions: pd.DataFrame,
    predicted: pd.DataFrame | pd.Series,
    reference: pd.Series,
    *,
    against: str = "airmass_relative",
    ax: Axes | None = None,
) -> Axes:
    """Draw the error in the spectral factor, predicted minus reference, against one quantity.

    Parameters
    ----------
    conditions : DataFrame
        The atmospheric conditions, such as ``airmass_relative``, ``aod500`` and
        ``precipitable_water`` (cm), with one row per case.
    predicted : DataFrame or Series
        The predicted spectral factors, with one column per model.
    reference : Series
        The measured or simulated spectral factors to compare with, on the same index.
    against : str, default "airmass_relative"
        The quantity on the x axis: ``"airmass_relative"``, ``"aod500"``, ``"precipitable_water"``
        (cm) or ``"alpha"``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. Theristis et al. (2016), figures 11 to 13, which show absolute errors.
    :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    plotting.check_quantity(against, style.CONDITIONS)
    columns, reference_values = plotting.predicted_and_reference_values(predicted, reference)
    plotting.check_same_index(reference, conditions)
    error = {name: values - reference_values for name, values in columns.items()}
    return plotting.draw_on_axes(
        ax, model_figures.errors, column(conditions, against), error, against
    )


def ranking(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the root-mean-square error (RMSE) of each model. Monthly SMM-APE laws are omitted.

    Parameters
    ----------
    table : DataFrame
        The result of `atmocorr.compare`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plotting.draw_on_axes(ax, model_figures.ranking, plotting.rmse_by_model(table))


def ape_law(law: LawLike, *, months: pd.DataFrame | None = None, ax: Axes | None = None) -> Axes:
    """Draw spectral mismatch (SMM) against average photon energy (APE) for an SMM-APE law.

    The figure includes the 95 % prediction band of the law.

    Parameters
    ----------
    law : str, path or ApeLaw
        The name of a published law, a file, or the result of `atmocorr.fit` with ``form="ape"``.
    months : DataFrame, optional
        Monthly averages to draw as points, in the columns ``ape`` (eV) and ``smm`` or ``sf``. The
        default is the months to which the law was fitted, if it stores them.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. A. Sevillano-Bendezu et al. (2023), figure 8. :doi:`10.1016/j.solener.2023.04.067`
    """
    loaded_law = plotting.load_ape_law(law)
    points = plotting.monthly_points(loaded_law.months if months is None else months)
    return plotting.draw_on_axes(ax, spectral_figures.ape_law, loaded_law, points)


def band_variation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the coefficient of variation in % of each wavelength band, among spectra of equal APE.

    Parameters
    ----------
    table : DataFrame
        The result of `atmocorr.indices.ape_uniqueness`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    G. Nofuentes et al. (2021), figure 4. :doi:`10.3390/app11030897`
    """
    plotting.check_columns(
        table, ("ape", "low", "high", "cv"), "the result of atmocorr.indices.ape_uniqueness"
    )
    return plotting.draw_on_axes(ax, spectral_figures.band_variation, table)


def response(
    device: DeviceLike, *, spectrum: pd.Series | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the spectral response of each subcell in A/W, including any optics, with a spectrum.

    Parameters
    ----------
    device : str, path or Device
        Any device that `atmocorr.load_device` accepts.
    spectrum : Series, optional
        Spectral irradiance in W/m2/nm, indexed by wavelength in nm. It is drawn on a second y axis.
        The default is the ASTM G173 spectrum under which the device is rated.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    M. Theristis et al. (2016), figure 1. :doi:`10.1109/JPHOTOV.2016.2606702`
    """
    loaded_device = load_device(device)
    return plotting.draw_on_axes(
        ax,
        spectral_figures.response,
        loaded_device,
        plotting.spectrum_to_draw(spectrum, loaded_device),
    )


def __dir__() -> list[str]:
    return __all__
