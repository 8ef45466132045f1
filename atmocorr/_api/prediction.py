"""What `predict` and `predict_sites` return."""

from collections.abc import Sequence
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from atmocorr._files import PathLike, check_output, write_text
from atmocorr._io.provenance import InputFile
from atmocorr._io.site_set import site_set, write_site_set
from atmocorr._io.stored.simulation_set import open_set
from atmocorr._site.annual.indices import with_indices
from atmocorr._site.annual.result import SiteResult, by_site, gain_percent
from atmocorr._site.annual.result_data import result_document, summary_row

if TYPE_CHECKING:
    from xarray import Dataset


class Prediction:
    """A site's spectral gain or loss for one device and model, as `predict` returns it.

    ``gain_percent`` is 100 x (SF - 1) throughout: negative is a loss.

    Attributes
    ----------
    annual : dict or None
        ``sf``, ``gain_percent``, ``power_gain_percent``, ``cell_energy`` (kWh/m2),
        ``filled_months`` and the 95 % ``interval``. None with fewer than nine calendar months.
    period : dict
        ``start``, ``end``, ``sf`` and ``gain_percent`` over the observed days alone.
    monthly : DataFrame
        By calendar month: ``sf``, ``gain_percent``, ``days``, ``filled``, ``energy`` (kWh/m2) and
        the energy-weighted atmosphere.
    series : DataFrame
        By daylight step of the observed days, in UTC: ``sf``, ``sf_<subcell>``,
        ``limiting_subcell``, ``irradiance`` (W/m2), ``extrapolated``, the conditions with any
        measured irradiance, and the ``weight`` (Wh/m2) that makes the mean of ``sf`` the year's.
    indices : dict or None
        ``ape``, ``smr``, ``z``, ``useful_fraction``, ``sauf``, ``sef`` and others for the year, and
        lists of them ``monthly`` and ``yearly``, from the built-in engine. None without water.
    bifacial : dict or None
        ``front_gain_percent``, ``rear_gain_percent`` and ``rear_share_percent``.
    warnings : list of str
        What must be read with the number.
    """

    def __init__(self, result: SiteResult, files: Sequence[InputFile] = ()) -> None:
        self._result, self._files = result, files
        document = result_document(result)
        self.annual: dict[str, Any] | None = document["annual"]
        self.period: dict[str, Any] = document["period"]
        self.monthly: pd.DataFrame = result.monthly_table()
        self.bifacial: dict[str, float] | None = document["bifacial"]
        self.warnings: list[str] = document["warnings"]

    @cached_property
    def series(self) -> pd.DataFrame:
        return self._result.series()

    @property
    def indices(self) -> dict[str, Any] | None:
        (self._result,) = with_indices([self._result])
        return self._result.indices

    def spectra(self, output: PathLike | None = None) -> "Dataset":
        """Return the spectra of each row of `series`, as `simulate` does, with their ``weight``.

        They are at the sun's true distance, and under its clouds. Given an ``output``, they are
        written to that NetCDF file in pieces, and read from it only as they are used.
        """
        if output is None:
            return site_set(self._result)
        check_output(output, inputs=[each.path for each in self._files])
        write_site_set(output, [self._result])
        return open_set(output)

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the series, as ``atmocorr predict --json`` prints it."""
        return result_document(self._result) | {"indices": self.indices}

    def save_report(
        self, path: PathLike, *, title: str | None = None, author: str | None = None
    ) -> None:
        """Write a self-contained HTML report."""
        Predictions([self._result], [], self._files).save_report(path, title=title, author=author)

    def _repr_html_(self) -> str:
        from atmocorr._export.factor_tables import monthly_table

        result = self._result
        table = monthly_table(result.headline).to_html(na_rep="")
        notes = "".join(f"<li>{escape(each)}</li>" for each in self.warnings)
        return f"<p>{escape(repr(self)[1:-1])}</p>{table}<ul>{notes}</ul>"

    def __repr__(self) -> str:
        result = self._result.headline
        power = " in power" if result.basis == "power" else ""
        span = power + (" over the period" if result.gain.annual is None else " a year")
        return (
            f"<Prediction: {result.device.name} at {result.facts.site.name}, "
            f"{gain_percent(result.gain.sf):+.2f} %{span} ({result.facts.skies}, {result.model})>"
        )


class Predictions(list[Prediction]):
    """A list of `Prediction`, by site, device and model, as `predict_sites` returns it.

    Attributes
    ----------
    failures : list of str
        The message for each file that gave no result.
    """

    def __init__(
        self, results: Sequence[SiteResult], failures: Sequence[str], files: Sequence[InputFile]
    ) -> None:
        super().__init__(Prediction(each, files) for each in results)
        self.failures, self._files = list(failures), files

    def summary(self) -> pd.DataFrame:
        """Return a row for each, as ``atmocorr predict --output`` writes it."""
        return pd.DataFrame([summary_row(each._result) for each in self])

    def to_dict(self) -> dict[str, Any]:
        """Return what ``atmocorr predict --json`` prints."""
        results = with_indices([each._result for each in self])
        return {"results": list(map(result_document, results)), "failures": self.failures}

    def save_report(
        self, path: PathLike, *, title: str | None = None, author: str | None = None
    ) -> None:
        """Write a self-contained HTML report."""
        from atmocorr._report.cover import Cover

        check_output(path, inputs=[each.path for each in self._files])
        cover = Cover(self._files, title, author)
        results = cover.renamed([each._result for each in self])
        if self.failures or len(by_site(results)) > 1:
            from atmocorr._report.portfolio_page import portfolio_page

            write_text(path, portfolio_page(results, self.failures, cover))
        else:
            from atmocorr._report.site_page import site_page

            write_text(path, site_page(results, cover))

    def _repr_html_(self) -> str:
        table = self.summary().drop(columns="warnings").dropna(axis="columns", how="all")
        return table.to_html(max_rows=60, float_format="{:.2f}".format, na_rep="")
