"""Estimate a site's Angstrom exponent from the deserts around it."""

from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Origin
from atmocorr._spectra.land_cover import barren_share

# The exponent falls linearly as the share of barren land rises to `_DESERT_SHARE`.
_FINE_AEROSOL_ALPHA, _DUST_ALPHA = 1.3, 0.3
_DESERT_SHARE = 0.4


def regional_alpha(site: Site) -> tuple[float, Origin]:
    """Return the typical Angstrom exponent at a site, and its origin."""
    barren = barren_share(site)
    dust = min(barren / _DESERT_SHARE, 1.0)
    alpha = round(_FINE_AEROSOL_ALPHA + dust * (_DUST_ALPHA - _FINE_AEROSOL_ALPHA), 2)
    detail = f"land cover ({alpha:.2f}, for {barren:.0%} barren land in the region)"
    return alpha, Origin("", detail, "estimate")
