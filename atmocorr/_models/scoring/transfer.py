"""How the coefficients that are fitted at one site do at the others."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from atmocorr._devices.device import Device
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._models.fitting.fit import unscored_set
from atmocorr._models.protocol import conditions_for
from atmocorr._models.reference_cases import MOST_SITES, ReferenceCases


@dataclass(frozen=True)
class Worst:
    """The largest error in gain of a site's own set elsewhere, in units of SF."""

    fitted_at: str
    site: str
    mbe: float


@dataclass(frozen=True, eq=False)
class Transfer:
    """``errors`` has a row for each pair: ``fitted_at``, ``site``, then the fields of a `Score`."""

    errors: pd.DataFrame

    @property
    def gains(self) -> pd.DataFrame:
        """The errors in gain, in points: a row for each site's set, and a column for each site."""
        table = self.errors.pivot(index="fitted_at", columns="site", values="mbe")
        return 100 * table.loc[self.errors["fitted_at"].unique(), self.errors["site"].unique()]

    @property
    def worst(self) -> Worst:
        elsewhere = self.errors[self.errors["fitted_at"] != self.errors["site"]]
        row = elsewhere.loc[elsewhere["mbe"].abs().idxmax()]
        return Worst(row["fitted_at"], row["site"], float(row["mbe"]))

    def to_dict(self) -> dict[str, object]:
        return {"worst": asdict(self.worst), "pairs": self.errors.to_dict("records")}


def transfer(form: str, cases: ReferenceCases, device: Device) -> Transfer | None:
    """Fit a form at each site alone, and score that set at every site."""
    if cases.site is None:
        return None
    names = cases.site.categories
    if len(names) > MOST_SITES:
        text = f"only {MOST_SITES} of the {len(names):,} sites' own sets are tried at the others"
        warn("unused", "", text)
        names = names[np.linspace(0, len(names) - 1, MOST_SITES).astype(int)]
    tables = []
    for name in names:
        try:
            with collect_warnings():
                model = unscored_set(form, cases.take(np.asarray(cases.site == name)), device)
        except InputError as error:
            warn("dropped", name, f"has no {form} set of its own to try elsewhere: {error}")
            continue
        (factors,) = model.evaluate(conditions_for(model, cases.conditions), [device], cases.plane)
        scores = cases.by_site(factors.sf)
        tables.append(scores.assign(fitted_at=name)[["fitted_at", *scores]])
    return Transfer(pd.concat(tables, ignore_index=True)) if tables else None
