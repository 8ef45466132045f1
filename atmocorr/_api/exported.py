"""The result of `export`."""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._errors import Diagnostic, InputError
from atmocorr._export.factor_tables import by_device, monthly_table, series_table
from atmocorr._export.workbook import workbook_bytes
from atmocorr._site.annual.result import SiteResult


@dataclass(frozen=True, eq=False)
class Exported:
    """The result of `export`. ``str(exported)`` is its text.

    Attributes
    ----------
    text : str
        The document that the command prints or writes.
    summary : list of str
        Sentences that state a site's main results. The list is empty for a model. For PVsyst, it
        also lists the 12 values to type.
    warnings : list of str
        The assumptions and data problems that affect the document.
    monthly : DataFrame
        A site's ``sf``, ``gain_percent`` and ``loss_percent`` by month, and the annual interval.
        With several devices, the first level of the index is ``device``.
    series : DataFrame
        The same values for each row of the site's weather file.
    """

    text: str = field(repr=False)
    summary: list[str]
    warnings: list[str]
    _results: tuple[SiteResult, ...] = field(default=(), repr=False)
    _soiling: Array | None = field(default=None, repr=False)
    # For a program whose monthly values are typed by hand: the summary and the warnings, without
    # those that are about the coefficients.
    _values_to_type: tuple[str, ...] = field(default=(), repr=False)
    _warnings_of_values: tuple[Diagnostic, ...] = field(default=(), repr=False)

    @property
    def monthly(self) -> pd.DataFrame:
        """The site's spectral factor, gain and loss for each month."""
        return self._joined([monthly_table(result, self._soiling) for result in self._site()])

    @property
    def series(self) -> pd.DataFrame:
        """The spectral factor, gain and loss for each row of the site's weather file."""
        return self._joined([series_table(result) for result in self._site()])

    def workbook(self) -> bytes:
        """Return an Excel workbook with a sheet of monthly values and a sheet of assumptions.

        Returns
        -------
        bytes
            The contents of an ``.xlsx`` file.

        Raises
        ------
        InputError
            If a model was exported, and not a site.
        """
        return workbook_bytes(self._site(), self._soiling, self.warnings)

    def _joined(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return tables[0] if len(tables) == 1 else by_device(self._results, tables)

    def _site(self) -> tuple[SiteResult, ...]:
        if not self._results:
            raise InputError(
                "a model was exported, and a model has no monthly values or time series. Export "
                "a site's file to get them",
                code="result-not-available",
            )
        return self._results

    def to_dict(self) -> dict[str, Any]:
        """Return the document as a dict.

        Returns
        -------
        dict
            The inputs of a yield program, or the document of the ``json`` format. With several
            devices, ``devices`` is a list of such documents.

        Raises
        ------
        InputError
            If the format is a table, such as ``csv``.
        """
        try:
            return json.loads(self.text)
        except ValueError:
            raise InputError(
                "this export is a table, not JSON. Use its `text` attribute",
                code="result-not-available",
            ) from None

    def __str__(self) -> str:
        return self.text
