"""The table of electrical energy that ``atmocorr predict`` prints for a site."""

from collections.abc import Iterator, Sequence

from atmocorr._cli.versus_tables import Table
from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._report.wording import format_gain
from atmocorr._site.annual.energy import EFFECT_NAMES, Energy
from atmocorr._site.annual.energy_data import annual_energy_fields
from atmocorr._site.annual.result import SiteResult


def energy_heading(results: Sequence[SiteResult]) -> str:
    """Return sentences that define the table's figures. They are empty if it has none."""
    if not (energies := [result.details.energy for result in results if result.details.energy]):
        return ""
    text = (
        "DC energy of the cells. The +/- is the 95 % interval of the spectral gain only. Errors in "
        "the irradiation and in the cell's circuit, and system losses, are not included."
    )
    if any(result.details.faces for result in results):
        text += " A bifacial module's energy includes the irradiance on its rear face."
    if results[0].facts.sky == "clear":
        text += " Every day is assumed to be cloudless, so the real energy is lower."
    if not all(energy.is_absolute for energy in energies):
        text += " A response on a relative scale gives no efficiency and no kWh/m2."
    return text


def energy_table(results: Sequence[SiteResult]) -> Table:
    """Return a table with a column for each device and model that gives power."""
    shown = [(result, energy) for result in results if (energy := result.details.energy)]
    itemise = any(len(r.device.subcells) > 1 or r.device.plane == "direct" for r, _ in shown)
    columns = [dict(_cells(result, energy, itemise=itemise)) for result, energy in shown]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "-") for column in columns)] for label in labels]
    header = ["", *(f"{result.device.name}\n{result.model}" for result, _ in shown)]
    return header, [row for row in rows if set(row[1:]) != {"-"}]


def _cells(result: SiteResult, energy: Energy, *, itemise: bool) -> Iterator[tuple[str, str]]:
    def absolute(text: str) -> str:
        return text if energy.is_absolute else "-"

    annual = annual_energy_fields(result)
    yield "Energy (kWh/m2)", absolute(_with_margin(annual, "cell_energy", digits=1))
    yield "Specific yield (kWh/kWp)", _with_margin(annual, "specific_yield", digits=0)
    yield "Rated cell efficiency (%)", absolute(f"{100 * energy.cell_efficiency:.2f}")
    if itemise:
        for key, name in EFFECT_NAMES.items():
            yield f"  effect of {name} (%)", format_gain(energy.effects[key])
    yield "Mean efficiency (%)", absolute(f"{100 * energy.mean_efficiency:.2f}")
    for month, row in result.monthly_table().iterrows():
        text = _with_margin(row.to_dict(), "cell_energy", digits=1)
        yield f"Energy in {MONTH_NAMES[month - 1]} (kWh/m2)", absolute(text)


def _with_margin(fields: dict[str, float | None], key: str, *, digits: int) -> str:
    if (value := fields[key]) is None:
        return "-"
    return f"{value:,.{digits}f} +/-{fields[f'{key}_margin']:,.{digits}f}"
