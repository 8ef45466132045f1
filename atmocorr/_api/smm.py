"""Spectral mismatch (SMM) estimated from a monthly or annual average photon energy (APE)."""

from collections.abc import Sequence

import pandas as pd

from atmocorr._api.resolve import LawLike, load_law, published_laws
from atmocorr._models.ape import ApeLaw, check_ape


def smm(apes: Sequence[float], laws: Sequence[LawLike] = ()) -> list[tuple[ApeLaw, pd.DataFrame]]:
    """Return each SMM-APE law with its prediction for ``apes`` in eV.

    If ``laws`` is empty, all the published laws are used.
    """
    for ape in apes:
        check_ape(ape)
    chosen = [load_law(law) for law in laws] or list(published_laws().values())
    for law in chosen:
        law.check_alone()
        law.check_range(apes)
    return [(law, law.predict(apes)) for law in chosen]
