"""The result of `export`."""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from atmocorr._errors import InputError
from atmocorr._export.factor_tables import monthly_table, series_table
from atmocorr._site.annual.result import SiteResult


@dataclass(frozen=True, eq=False)
class Exported:
    """The result of `export`. ``str(exported)`` is its text.

    Attributes
    ----------
    text : str
        The document that the command prints or writes.
    summary : list of str
        Sentences that state a site's main results. The list is empty for a model.
    warnings : list of str
        The assumptions and data problems that affect the document.
    monthly : DataFrame
        A site's ``sf``, ``gain_percent`` and ``loss_percent`` by month, and the annual interval.
    series : DataFrame
        The same values for each row of the site's weather file.
    """

    text: str = field(repr=False)
    summary: list[str]
    warnings: list[str]
    _result: SiteResult | None = field(default=None, repr=False)

    @property
    def monthly(self) -> pd.DataFrame:
        """The site's spectral factor, gain and loss for each month."""
        return monthly_table(self._site_result())

    @property
    def series(self) -> pd.DataFrame:
        """The spectral factor, gain and loss for each row of the site's weather file."""
        return series_table(self._site_result())

    def _site_result(self) -> SiteResult:
        if self._result is None:
            raise InputError(
                "a model was exported, and a model has no monthly values or time series. Export "
                "a site's file to get them",
                code="result-not-available",
            )
        return self._result

    def to_dict(self) -> dict[str, Any]:
        """Return the document as a dict.

        Returns
        -------
        dict
            The inputs of a yield program, or the document of the ``json`` format.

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
