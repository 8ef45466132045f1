"""One device's gain in maximum power relative to another device at the same site."""

from dataclasses import replace

from atmocorr._devices.power import POWER, missing_subcell_factors_error
from atmocorr._site.annual.result import Gain, SiteResult, Versus
from atmocorr._site.uncertainty.intervals import Budget
from atmocorr._site.uncertainty.periods import MONTHS, OBSERVED, YEAR


def with_versus(result: SiteResult, other: SiteResult, annual_yield: float | None) -> SiteResult:
    """Return the result with its gain relative to ``other``. The model does not run again."""
    budget = _power_budget(result).relative_to(_power_budget(other))
    ours, theirs = result.gains[POWER], other.gains[POWER]
    yearly = {year: sf / theirs.yearly[year] for year, sf in ours.yearly.items()}
    gain = Gain(
        period=float(budget.means[OBSERVED]),
        annual=None if ours.annual is None else float(budget.means[YEAR]),
        monthly=budget.means[MONTHS],
        yearly=yearly,
        intervals=budget.intervals(len(yearly)),
    )
    versus = Versus(other.device.name, gain, result is other, annual_yield, other)
    return replace(result, versus=versus)


def _power_budget(result: SiteResult) -> Budget:
    if result.power_budget is None:
        raise missing_subcell_factors_error(result.device)
    return result.power_budget
