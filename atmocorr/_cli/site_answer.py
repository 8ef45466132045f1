"""The sentences with which ``atmocorr predict`` starts the output for one site."""

from collections.abc import Iterator, Sequence

from atmocorr._report.wording import (
    format_energy_difference,
    format_gain,
    format_margin,
    generic_response_note,
    star,
)
from atmocorr._site.annual.result import Gain, SiteResult, Versus

_QUANTITIES = {"current": "short-circuit current", "power": "maximum power"}


def answer_lines(results: Sequence[SiteResult]) -> Iterator[str]:
    """Yield the difference from the ``versus`` device if there is one, then each device's gain."""
    several_models = len({result.model for result in results}) > 1

    def label(result: SiteResult) -> str:
        return result.device.name + (f" ({result.model})" if several_models else "")

    span = "the observed days" if results[0].gain.annual is None else "the year"
    compared = [(r, r.versus) for r in results if r.versus and not r.versus.is_itself]
    if compared:
        yield f"Difference from {compared[0][1].device} over {span}, with its 95 % interval:"
        yield from (f"- {label(result)}: {_difference(versus)}" for result, versus in compared)
    yield f"Spectral gain over {span}, with its 95 % interval. A negative gain is a loss:"
    for result in results:
        shown = {each.basis: each.gain for each in (result.headline, result)}
        gains = (f"{_gain(gain)} in {_QUANTITIES[basis]}" for basis, gain in shown.items())
        yield f"- {label(result)}: {', and '.join(gains)}"
    if note := generic_response_note(results):
        yield note


def _gain(gain: Gain) -> str:
    if (interval := gain.sf_interval) is None:
        return f"{format_gain(gain.sf)} %"
    return f"{format_gain(gain.sf)} {format_margin(interval.margin)}{star(interval)} %"


def _difference(versus: Versus) -> str:
    gain, text = versus.gain, f"{_gain(versus.gain)} in maximum power"
    if versus.difference_mwh(gain.annual) is not None:
        text += f", or {format_energy_difference(versus)} MWh per year"
    if gain.sf_interval and abs(gain.sf - 1) < gain.sf_interval.margin:
        text += ". The interval includes zero."
    return text
