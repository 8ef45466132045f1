"""Convert a site's result to the JSON document, or to a row of the summary table."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from atmocorr._errors import warning_fields
from atmocorr._site.annual.result import Gain, SiteResult, gain_percent
from atmocorr._site.uncertainty.components import Interval


def summary_row(result: SiteResult) -> dict[str, Any]:
    """Return the result as one row of the table that ``predict --output`` writes."""
    facts, gain, power = result.facts, result.gain, result.gains.get("power")
    return {
        "site": facts.site.name,
        "latitude": facts.site.latitude,
        "longitude": facts.site.longitude,
        "elevation": facts.site.elevation,
        "device": result.device.name,
        "model": result.model,
        "plane": facts.plane,
        "sky": facts.sky,
        "start": facts.start,
        "end": facts.end,
        "days": int(facts.months["days"].sum()),
        "period_gain_percent": _gain_percent(gain, "period"),
        "annual_gain_percent": _gain_percent(gain, "annual"),
        "margin_percent": _percent(gain.margin),
        "annual_power_gain_percent": _gain_percent(power, "annual"),
        "period_power_gain_percent": _gain_percent(power, "period"),
        "power_margin_percent": _percent(power.margin if power else None),
        **({"sensor": result.device.sensor.name} if result.device.sensor else {}),
        **(bifacial_fields(result) or {}),
        "warnings": " | ".join(result.warnings),
    }


def result_document(result: SiteResult) -> dict[str, Any]:
    """Return the result as ``predict --json`` prints it."""
    facts = result.facts
    return {
        "site": asdict(facts.site),
        "device": result.device.name,
        "model": result.model,
        "plane": facts.plane,
        "sensor": result.device.sensor and result.device.sensor.name,
        "bifacial_rows": facts.bifacial_rows and asdict(facts.bifacial_rows),
        "bifacial": bifacial_fields(result),
        "basis": result.basis,
        "sky": facts.sky,
        "rows": facts.rows.to_dict(),
        "weather_rows": facts.weather_rows and facts.weather_rows.to_dict(),
        "period": {"start": facts.start, "end": facts.end, **_period_fields(result, "period")},
        "annual": _annual_fields(result),
        "monthly": result.monthly_table().reset_index().to_dict("records"),
        "yearly": [
            {"year": year, "sf": sf, "gain_percent": gain_percent(sf)}
            for year, sf in result.gain.yearly.items()
        ],
        "indices": result.indices,
        "causes_percent": _percents(result.gain.causes),
        "limiting_energy_percent": _percents(result.details.limiting),
        "extrapolated_energy_percent": 100 * result.details.extrapolated_share,
        "atmosphere": {
            "station": asdict(facts.station),
            "climatology_energy_percent": 100 * facts.climatology_share,
            "sources": dict(facts.origins),
        },
        **warning_fields(result.diagnostics),
        "acknowledgement": facts.acknowledgement,
    }


def _period_fields(result: SiteResult, period: str) -> dict[str, Any]:
    """Return the JSON fields of one average. ``period`` is either "period" or "annual"."""
    ape = result.details.ape
    return {
        "sf": getattr(result.gain, period),
        "gain_percent": _gain_percent(result.gain, period),
        "power_gain_percent": _gain_percent(result.gains.get("power"), period),
        **({"ape": getattr(ape, period)} if ape else {}),
    }


def _annual_fields(result: SiteResult) -> dict[str, Any] | None:
    gain, power, months = result.gain, result.gains.get("power"), result.facts.months
    if gain.annual is None:
        return None
    return {
        **_period_fields(result, "annual"),
        "cell_energy": power.cell_energy if power else None,
        "filled_months": months.index[months["filled"]].tolist(),
        "interval": gain.interval and _interval_fields(gain.interval, gain, power),
        "year_to_year_percent": _percent(gain.year_to_year),
    }


def _interval_fields(interval: Interval, gain: Gain, power: Gain | None) -> dict[str, Any]:
    in_power = {f"power_{key}": value for key, value in _interval_bounds(power).items()}
    return {**_interval_bounds(gain), **in_power, "left_out": list(interval.left_out)}


def _interval_bounds(gain: Gain | None) -> dict[str, Any]:
    if gain is None or gain.interval is None:
        return dict.fromkeys(("low_percent", "high_percent", "parts_percent"))
    return {
        "low_percent": gain_percent(gain.sf - gain.interval.margin),
        "high_percent": gain_percent(gain.sf + gain.interval.margin),
        "parts_percent": _percents(gain.interval.parts),
    }


def bifacial_fields(result: SiteResult) -> dict[str, float] | None:
    """Return a bifacial module's front gain, rear gain and rear share in percent, or None."""
    if (faces := result.details.faces) is None:
        return None
    return {
        "front_gain_percent": gain_percent(faces.front),
        "rear_gain_percent": gain_percent(faces.rear),
        "rear_share_percent": 100 * faces.rear_share,
    }


def _gain_percent(gain: Gain | None, period: str) -> float | None:
    sf = getattr(gain, period) if gain else None
    return None if sf is None else gain_percent(sf)


def _percent(fraction: float | None) -> float | None:
    return None if fraction is None else 100 * fraction


def _percents(fractions: Mapping[str, float | None]) -> dict[str, float | None]:
    return {name: _percent(fraction) for name, fraction in fractions.items()}
