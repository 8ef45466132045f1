"""The results of `predict` and `predict_sites`."""

from collections.abc import Sequence
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from atmocorr._devices.device import Device
from atmocorr._files import PathLike, check_output, write_text
from atmocorr._io.provenance import InputFile
from atmocorr._io.site_set import site_simulation_set, write_site_set
from atmocorr._io.stored.simulation_set import open_set
from atmocorr._site.annual.indices import with_indices
from atmocorr._site.annual.result import SiteResult, by_site, gain_percent
from atmocorr._site.annual.result_data import result_document, result_fields, summary_row

if TYPE_CHECKING:
    from xarray import Dataset


class Prediction:
    """The spectral gain or loss at one site, for one device and one model.

    `predict` returns it. ``sf`` is the spectral factor (SF). ``gain_percent`` is 100 x (SF - 1), so
    a negative value is a loss.

    Attributes
    ----------
    device : Device
        The device, with options such as ``bifaciality`` applied. ``device.name`` is its name.
    site : dict
        ``name``, ``latitude`` (degrees north), ``longitude`` (degrees east) and ``elevation`` (m).
    annual : dict or None
        ``sf``, ``gain_percent``, ``power_gain_percent``, ``filled_months``, ``p90_percent`` and
        the 95 % ``interval``. The interval has ``low_percent``, ``high_percent``, and its
        components in ``parts_percent``. With the prefix ``power_``, these keys refer to power.
        ``cell_energy`` (kWh/m2) and ``specific_yield`` (kWh/kWp) are the DC energy of the cells.
        Each has a ``_margin``, which covers only the spectral gain's interval.
        None if the data cover fewer than nine calendar months.
        With ``acceptance`` it also has ``circumsolar_percent``, as do
        `period` and `monthly`. A negative value is a loss.
    period : dict
        ``start``, ``end``, ``sf``, ``gain_percent`` and ``interval`` for the observed days only.
    monthly : DataFrame
        One row for each calendar month: ``sf``, ``gain_percent``, ``margin_percent`` (the 95 %
        half-width), ``days``, ``filled``, ``energy`` (the irradiation in kWh/m2), ``cell_energy``,
        ``cell_energy_margin`` and the energy-weighted atmospheric conditions.
    efficiency : dict or None
        ``rated_percent`` (of the bare cell), ``rated_with_optics_percent`` and ``mean_percent``.
        ``effects_percent`` has the relative changes from the first to the last: ``optics``,
        ``low_light``, ``temperature`` and ``spectrum``. If ``relative_scale`` is True, the response
        is not absolute, so the efficiencies are None and ``cell_energy`` has an arbitrary scale.
        None if the model gives no power.
    yearly : DataFrame
        ``sf`` and ``gain_percent``, indexed by ``year``, for each year with at least nine months of
        data.
    causes : dict
        The contribution of each cause to the gain, in percentage points: ``air_mass``, ``aerosol``,
        ``water``, ``clouds`` and ``ground``. With ``basis="power"`` it also has ``circuit``.
    sources : dict
        Text that says where each input came from. The keys include ``aod500``, ``alpha``,
        ``precipitable_water``, ``ground`` and ``sun``.
    series : DataFrame
        One row for each daylight time step of the observed days, in UTC: ``sf``, ``sf_<subcell>``,
        ``limiting_subcell``, ``irradiance`` (W/m2), ``extrapolated``, the conditions, any measured
        irradiance, and ``weight`` (Wh/m2). The annual SF is ``np.average(sf, weights=weight)``.
        For modules in rows, ``sf`` includes the rows' shade, but the conditions are those of a
        single module. ``spectral_factor(series, device)`` then gives that module's factors, whose
        annual gain can differ by about 0.2 percentage points.
    indices : dict or None
        The annual spectral indices from the built-in engine: ``ape``, ``smr``, ``z``,
        ``useful_fraction``, ``sauf``, ``sef`` and others. ``monthly`` and ``yearly`` are lists of
        the same indices. None if the precipitable water is unknown.
    bifacial : dict or None
        ``front_gain_percent``, ``rear_gain_percent`` and ``rear_share_percent``. None for a
        monofacial module.
    versus : dict or None
        The gain in maximum power relative to the ``versus`` device: its name (``device``), and
        ``annual``, ``period``, ``monthly`` and ``yearly`` gains. ``annual`` has ``gain_percent``,
        ``interval``, ``p50_percent``, ``p90_percent``, ``annual_yield_mwh``, ``difference_mwh`` and
        ``p90_mwh``. None without ``versus``.
    warnings : list of str
        The assumptions and data problems that affect the result. Read them before you use it.
    """

    def __init__(self, result: SiteResult, files: Sequence[InputFile] = ()) -> None:
        self._result, self._files = result, files
        document = result_fields(result)
        self.device: Device = result.device
        self.site: dict[str, Any] = document["site"]
        self.annual: dict[str, Any] | None = document["annual"]
        self.period: dict[str, Any] = document["period"]
        self.efficiency: dict[str, Any] | None = document["efficiency"]
        self.causes: dict[str, float | None] = document["causes_percent"]
        self.sources: dict[str, str] = document["atmosphere"]["sources"]
        self.bifacial: dict[str, float] | None = document["bifacial"]
        self.versus: dict[str, Any] | None = document["versus"]
        self.warnings: list[str] = document["warnings"]

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """The gain, its interval, the energy and the conditions of each calendar month."""
        return self._result.monthly_table()

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """The spectral factor and the gain of each year that has enough months of data."""
        rows = result_fields(self._result)["yearly"]
        return pd.DataFrame(rows, columns=["year", "sf", "gain_percent"]).set_index("year")

    @cached_property
    def series(self) -> pd.DataFrame:
        """The spectral factor and the conditions of each daylight time step."""
        return self._result.series()

    @property
    def indices(self) -> dict[str, Any] | None:
        """The site's spectral indices. They are calculated on first use."""
        (self._result,) = with_indices([self._result])
        return self._result.indices

    def spectra(self, output: PathLike | None = None) -> "Dataset":
        """Return the simulated spectra for each row of `series`.

        The spectra include the effects of the Earth-sun distance and of clouds.

        Parameters
        ----------
        output : path, optional
            A NetCDF file to write. The spectra are then written in blocks and read back on demand,
            which saves memory. By default they stay in memory.

        Returns
        -------
        xarray.Dataset
            Spectral irradiance in W/m2/nm, in the layout of `simulate`, and each row's ``weight``.
        """
        if output is None:
            return site_simulation_set(self._result)
        check_output(output, inputs=[file.path for file in self._files])
        write_site_set(output, [self._result])
        return open_set(output)

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result except the time series.

        Returns
        -------
        dict
            One item of ``results`` in the output of ``atmocorr predict --json``. For example,
            ``limiting_energy_percent`` is the share of the energy for which each subcell limits
            the current.
        """
        return result_document(self._result) | {"indices": self.indices}

    def save_report(
        self, path: PathLike, *, title: str | None = None, author: str | None = None
    ) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path
            The HTML file to write.
        title, author : str, optional
            The title and the author that the report shows.

        Raises
        ------
        InputError
            If the file cannot be written, or if it is one of the input files.
        """
        Predictions([self._result], [], self._files).save_report(path, title=title, author=author)

    def _repr_html_(self) -> str:
        from atmocorr._export.factor_tables import monthly_table

        result = self._result
        table = monthly_table(result.headline).to_html(na_rep="")
        notes = "".join(f"<li>{escape(warning)}</li>" for warning in self.warnings)
        return f"<p>{escape(repr(self)[1:-1])}</p>{table}<ul>{notes}</ul>"

    def __repr__(self) -> str:
        result = self._result.headline
        power = " in maximum power" if result.basis == "power" else ""
        span = power + (" over the period" if result.gain.annual is None else " over the year")
        return (
            f"<Prediction: {result.device.name} at {result.facts.site.name}, "
            f"{gain_percent(result.gain.sf):+.2f} %{span} ({result.facts.skies}, {result.model})>"
        )


class Predictions(list[Prediction]):
    """A list of `Prediction`, ordered by site, device and model. `predict_sites` returns it.

    Attributes
    ----------
    failures : list of str
        The error message for each file, or row of a manifest, that gave no result.
    """

    def __init__(
        self, results: Sequence[SiteResult], failures: Sequence[str], files: Sequence[InputFile]
    ) -> None:
        super().__init__(Prediction(result, files) for result in results)
        self.failures, self._files = list(failures), files

    def summary(self) -> pd.DataFrame:
        """Return a table with one row for each prediction.

        Returns
        -------
        DataFrame
            The table that ``atmocorr predict --output`` writes. Gains are in percent.
        """
        return pd.DataFrame([summary_row(prediction._result) for prediction in self])

    def to_dict(self) -> dict[str, Any]:
        """Return all results and failures, without the time series.

        Returns
        -------
        dict
            ``results`` and ``failures``, as ``atmocorr predict --json`` prints them.
        """
        results = with_indices([prediction._result for prediction in self])
        return {"results": list(map(result_document, results)), "failures": self.failures}

    def save_report(
        self, path: PathLike, *, title: str | None = None, author: str | None = None
    ) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path
            The HTML file to write.
        title, author : str, optional
            The title and the author that the report shows.

        Raises
        ------
        InputError
            If the file cannot be written, or if it is one of the input files.
        """
        from atmocorr._report.cover import Cover

        check_output(path, inputs=[file.path for file in self._files])
        cover = Cover(self._files, title, author)
        results = cover.renamed([prediction._result for prediction in self])
        if self.failures or len(by_site(results)) > 1:
            from atmocorr._report.portfolio_page import portfolio_page

            write_text(path, portfolio_page(results, self.failures, cover))
        else:
            from atmocorr._report.site_page import site_page

            write_text(path, site_page(results, cover))

    def _repr_html_(self) -> str:
        table = self.summary().loc[:, :"warnings"].drop(columns="warnings")
        table = table.dropna(axis="columns", how="all")
        return table.to_html(max_rows=60, float_format="{:.2f}".format, na_rep="")
