"""Convert a site's result to the JSON document, or to a row of the summary table."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._errors import warning_fields
from atmocorr._site.annual.energy_data import (
    annual_energy_fields,
    efficiency_fields,
    energy_columns,
)
from atmocorr._site.annual.result import Gain, SiteResult, Versus, gain_percent
from atmocorr._site.uncertainty.intervals import Interval


def summary_row(result: SiteResult) -> dict[str, Any]:
    """Return the result as one row of the table that ``predict --output`` writes."""
    facts, gain, power = result.facts, result.gain, result.gains.get("power")
    period, interval = gain.intervals.period, gain.sf_interval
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
        "period_margin_percent": _percent(period.margin if period else None),
        "response_percent": _percent(interval.response if interval else None),
        **(_versus_columns(result.versus) if result.versus else {}),
        **circumsolar_fields(result, "period", "period_"),
        **circumsolar_fields(result, "annual", "annual_"),
        **({"sensor": result.device.sensor.name} if result.device.sensor else {}),
        **(bifacial_fields(result) or {}),
        "warnings": " | ".join(result.warnings),
        "file": " | ".join(facts.sources),
        **{
            f"{month.lower()}_gain_percent": gain_percent(sf)
            for month, sf in zip(MONTH_NAMES, gain.monthly, strict=True)
        },
        **(_monthly_versus_columns(result.versus) if result.versus else {}),
        **energy_columns(result),
    }


def result_document(result: SiteResult) -> dict[str, Any]:
    """Return the result as ``predict --json`` prints it."""
    return result_fields(result) | {
        "monthly": [
            {**row, "interval": _interval_fields(result, row["month"])}
            for row in result.monthly_table().reset_index().to_dict("records")
        ]
    }


def result_fields(result: SiteResult) -> dict[str, Any]:
    """Return `result_document` without its monthly rows, which take most of the time."""
    facts = result.facts
    return {
        "site": asdict(facts.site),
        "files": list(facts.sources),
        "device": result.device.name,
        "model": result.model,
        "plane": facts.plane,
        "sensor": result.device.sensor and result.device.sensor.name,
        "bifacial_rows": facts.bifacial_rows and asdict(facts.bifacial_rows),
        "bifacial": bifacial_fields(result),
        "acceptance": result.details.circumsolar and result.details.circumsolar.acceptance,
        "basis": result.basis,
        "sky": facts.sky,
        "typical_year": facts.typical_year,
        "rows": facts.rows.to_dict(),
        "weather_rows": facts.weather_rows and facts.weather_rows.to_dict(),
        "period": {"start": facts.start, "end": facts.end, **_period_fields(result, "period")},
        "annual": _annual_fields(result),
        "monthly": None,
        "versus": result.versus and _versus_document(result.versus),
        "yearly": [
            {"year": year, "sf": sf, "gain_percent": gain_percent(sf)}
            for year, sf in result.gain.yearly.items()
        ],
        "efficiency": efficiency_fields(result),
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
        **circumsolar_fields(result, period),
        **({"ape": getattr(ape, period)} if ape else {}),
        "interval": _interval_fields(result, period),
    }


def _annual_fields(result: SiteResult) -> dict[str, Any] | None:
    gain, months = result.gain, result.facts.months
    if gain.annual is None:
        return None
    return {
        **_period_fields(result, "annual"),
        **annual_energy_fields(result),
        "filled_months": months.index[months["filled"]].tolist(),
        "p90_percent": _exceeded_percent(gain, 0.9),
        "year_to_year_percent": _percent(gain.year_to_year),
    }


def _sf_and_interval(gain: Gain, period: str | int) -> tuple[Any, Interval | None]:
    """Return one average and its interval. ``period`` is "period", "annual" or a month's number."""
    if isinstance(period, str):
        return getattr(gain, period), getattr(gain.intervals, period)
    return float(gain.monthly[period - 1]), gain.intervals.monthly[period - 1]


def _interval_fields(result: SiteResult, period: str | int) -> dict[str, Any] | None:
    if (fields := _bounds(result.gain, period)) is None:
        return None
    power = result.gains.get("power")
    in_power = (_bounds(power, period) if power else None) or {}
    return fields | {f"power_{key}": in_power.get(key) for key in fields if key != "left_out"}


def _bounds(gain: Gain, period: str | int) -> dict[str, Any] | None:
    sf, interval = _sf_and_interval(gain, period)
    if interval is None:
        return None
    return {
        "low_percent": gain_percent(sf - interval.margin),
        "high_percent": gain_percent(sf + interval.margin),
        "parts_percent": _percents(interval.parts),
        "response_percent": _percent(interval.response),
        **({"left_out": list(interval.left_out)} if isinstance(period, str) else {}),
    }


def _versus_document(versus: Versus) -> dict[str, Any]:
    gain = versus.gain

    def fields(period: str | int) -> dict[str, Any]:
        sf, _ = _sf_and_interval(gain, period)
        return {"gain_percent": gain_percent(sf), "interval": _bounds(gain, period)}

    annual = None
    if gain.annual is not None:
        annual = fields("annual") | {
            "p50_percent": gain_percent(gain.annual),
            "p90_percent": _exceeded_percent(gain, 0.9),
            "annual_yield_mwh": versus.annual_yield,
            "difference_mwh": versus.difference_mwh(gain.annual),
            "p90_mwh": versus.difference_mwh(gain.exceeded(0.9)),
        }
    return {
        "device": versus.device,
        "annual": annual,
        "period": fields("period"),
        "monthly": [
            {"month": month, **fields(month)}
            for month, interval in enumerate(gain.intervals.monthly, 1)
            if interval
        ],
        "yearly": [
            {"year": year, "gain_percent": gain_percent(sf)} for year, sf in gain.yearly.items()
        ],
    }


def _versus_columns(versus: Versus) -> dict[str, Any]:
    gain, period = versus.gain, versus.gain.intervals.period
    in_mwh = {
        "versus_difference_mwh": versus.difference_mwh(gain.annual),
        "versus_p90_mwh": versus.difference_mwh(gain.exceeded(0.9)),
    }
    return {
        "versus": versus.device,
        "versus_gain_percent": _gain_percent(gain, "annual"),
        "versus_margin_percent": _percent(gain.margin),
        "versus_response_percent": _percent(gain.interval.response if gain.interval else None),
        "versus_p90_percent": _exceeded_percent(gain, 0.9),
        "versus_period_gain_percent": _gain_percent(gain, "period"),
        "versus_period_margin_percent": _percent(period.margin if period else None),
        **({} if versus.annual_yield is None else in_mwh),
    }


def _monthly_versus_columns(versus: Versus) -> dict[str, float]:
    months = zip(MONTH_NAMES, versus.gain.monthly, strict=True)
    return {f"versus_{month.lower()}_gain_percent": gain_percent(sf) for month, sf in months}


def _exceeded_percent(gain: Gain, probability: float) -> float | None:
    sf = gain.exceeded(probability)
    return None if sf is None else gain_percent(sf)


def circumsolar_fields(result: SiteResult, period: str, prefix: str = "") -> dict[str, Any]:
    """Return the circumsolar effect in percent, if there is one. A negative value is a loss."""
    if (circumsolar := result.details.circumsolar) is None:
        return {}
    factor = getattr(circumsolar.factor, period)
    return {f"{prefix}circumsolar_percent": None if factor is None else gain_percent(factor)}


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
