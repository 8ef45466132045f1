"""The errors when coefficients that were fitted at one site are used at other sites."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from atmocorr._devices.device import Device
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._models.fitting.fit import fit_without_cross_validation
from atmocorr._models.protocol import conditions_for
from atmocorr._models.reference_cases import MAX_SITE_FITS, ReferenceCases


@dataclass(frozen=True)
class WorstSitePair:
    """The pair of different sites with the largest mean bias error, in units of SF."""

    fitted_at: str
    site: str
    mbe: float


@dataclass(frozen=True, eq=False)
class Transfer:
    """The errors for each pair of sites: ``fitted_at``, ``site``, then the fields of `Score`."""

    errors: pd.DataFrame

    @property
    def gains(self) -> pd.DataFrame:
        """The gain errors in percentage points. Rows are fitted sites, columns are tested sites."""
        table = self.errors.pivot(index="fitted_at", columns="site", values="mbe")
        return 100 * table.loc[self.errors["fitted_at"].unique(), self.errors["site"].unique()]

    @property
    def worst(self) -> WorstSitePair:
        elsewhere = self.errors[self.errors["fitted_at"] != self.errors["site"]]
        row = elsewhere.loc[elsewhere["mbe"].abs().idxmax()]
        return WorstSitePair(row["fitted_at"], row["site"], float(row["mbe"]))

    def to_dict(self) -> dict[str, object]:
        return {"worst": asdict(self.worst), "pairs": self.errors.to_dict("records")}


def transfer(form: str, cases: ReferenceCases, device: Device) -> Transfer | None:
    """Fit a form to each site separately, and score each of those fits at every site."""
    if cases.site is None:
        return None
    names = cases.site.categories
    if len(names) > MAX_SITE_FITS:
        warn(
            "site-dropped",
            "",
            "the test of one site's coefficients at the other sites uses the coefficients of "
            f"only {MAX_SITE_FITS} of the {len(names):,} sites",
        )
        names = names[np.linspace(0, len(names) - 1, MAX_SITE_FITS).astype(int)]
    tables = []
    for name in names:
        try:
            with collect_warnings():
                model = fit_without_cross_validation(
                    form, cases.take(np.asarray(cases.site == name)), device
                )
        except InputError as error:
            warn(
                "site-dropped",
                name,
                f"{form} cannot be fitted to this site alone, so its coefficients are not tested "
                f"at the other sites: {error}",
            )
            continue
        (factors,) = model.evaluate(conditions_for(model, cases.conditions), [device], cases.plane)
        scores = cases.by_site(factors.sf)
        tables.append(scores.assign(fitted_at=name)[["fitted_at", *scores]])
    return Transfer(pd.concat(tables, ignore_index=True)) if tables else None
