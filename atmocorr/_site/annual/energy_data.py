"""A result's energy and efficiencies, as fields of the JSON document and of the summary table."""

from typing import Any

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._site.annual.energy import EFFECT_NAMES
from atmocorr._site.annual.result import SiteResult, gain_percent

_ENERGY_KEYS = ("cell_energy", "cell_energy_margin", "specific_yield", "specific_yield_margin")


def annual_energy_fields(result: SiteResult) -> dict[str, float | None]:
    """Return the annual energy in kWh/m2 and kWh/kWp, each with its 95 % half-width."""
    energy = result.details.energy
    if energy is None or energy.annual is None:
        return dict.fromkeys(_ENERGY_KEYS)
    power = result.gains["power"]
    margin = None if power.margin is None else energy.annual * power.margin / power.sf
    per_kwp = (value and value / energy.rated_power for value in (energy.annual, margin))
    return dict(zip(_ENERGY_KEYS, (energy.annual, margin, *per_kwp), strict=True))


def efficiency_fields(result: SiteResult) -> dict[str, Any] | None:
    """Return the rated and mean efficiencies, and the effects that lead from one to the other."""
    if (energy := result.details.energy) is None:
        return None
    efficiencies = {
        "rated_percent": energy.cell_efficiency,
        "rated_with_optics_percent": energy.module_efficiency,
        "mean_percent": energy.mean_efficiency,
    }
    return {
        **{key: 100 * value if energy.is_absolute else None for key, value in efficiencies.items()},
        "effects_percent": {key: gain_percent(value) for key, value in energy.effects.items()},
        "relative_scale": not energy.is_absolute,
    }


def energy_columns(result: SiteResult) -> dict[str, float | None]:
    """Return the summary table's columns. Values that have only a relative scale are left empty."""
    energies, efficiency = annual_energy_fields(result), efficiency_fields(result) or {}
    if efficiency.get("relative_scale"):
        energies |= {"cell_energy": None, "cell_energy_margin": None}
    effects = efficiency.get("effects_percent", {})
    return {
        **energies,
        "rated_efficiency_percent": efficiency.get("rated_percent"),
        "mean_efficiency_percent": efficiency.get("mean_percent"),
        **{f"{key}_effect_percent": effects.get(key) for key in EFFECT_NAMES},
        **_monthly_columns(result),
    }


def _monthly_columns(result: SiteResult) -> dict[str, float | None]:
    names = [f"{month.lower()}_cell_energy" for month in MONTH_NAMES]
    if (energy := result.details.energy) is None or not energy.is_absolute:
        return dict.fromkeys(names)
    return dict(zip(names, energy.monthly.tolist(), strict=True))
