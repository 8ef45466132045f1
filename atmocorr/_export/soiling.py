"""Combine the user's monthly soiling losses with a site's spectral losses."""

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._errors import InputError
from atmocorr._io.options import option_as_numbers
from atmocorr._site.annual.result import SiteResult, loss_percent


def read_soiling(value: object) -> Array | None:
    """Return 12 monthly soiling losses in percent, or None if none are given."""
    if value is None:
        return None
    try:
        losses = option_as_numbers("soiling", value)
    except InputError:  # Its message offers a file, which this option does not accept.
        losses = None
    if losses is None or len(losses) not in (1, 12) or not ((losses >= 0) & (losses < 100)).all():
        raise InputError(
            "`soiling=` expects one loss or 12 monthly losses, in percent, each at least 0 and "
            f"less than 100, not {value!r}",
            code="invalid-option",
        )
    return np.resize(losses, 12)


def loss_with_soiling(result: SiteResult, soiling: Array) -> Array:
    """Return each month's combined loss in percent. The two factors are multiplied."""
    combined: Array = loss_percent(result.gain.filled_monthly_sf * (1 - soiling / 100))
    return combined
