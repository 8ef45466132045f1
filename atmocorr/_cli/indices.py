"""``atmocorr indices``: every spectral index of measured or simulated spectra."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table, show_warning
from atmocorr._errors import InputError, collect_warnings, warning_fields

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from atmocorr._measurements.survey import Survey

_SHOWN_SPECTRA = 30
_SHOWN_BINS = 20

# The columns that are printed: heading, scale and decimals. JSON and CSV hold them all.
_COLUMNS = {
    "spectra": ("spectra", 1, 0),
    "irradiance": ("W/m2", 1, 1),
    "irradiation": ("Wh/m2", 1, 1),
    "assumed": ("assumed %", 100, 1),
    "ape": ("APE eV", 1, 4),
    "ape_measured": ("APE as measured", 1, 4),
    "effective_wavelength": ("eff. nm", 1, 1),
    "blue_fraction": ("blue", 1, 4),
}
_OF_DEVICE = {
    "sf": "SF",
    "mismatch_factor": "MM",
    "useful_fraction_ratio": "UF/UF*",
    "sef": "SEF",
    "sauf": "SAUF",
    "z": "Z",
}


@click.command("indices")
@click.argument(
    "spectra",
    nargs=-1,
    required=True,
    metavar="SPECTRA...",
    help="Files or folders of measured spectra, simulation sets, or a log of component cells.",
)
@options.repeatable("--device", metavar="D", help="A library name or a file.")
@click.option("--by", metavar="day|month|year", help="Average over each such period.")
@options.plane
@options.repeatable("--band", metavar="LOW-HIGH", help="The APE's band in nm. Default: 350-1050.")
@click.option(
    "--sensor", metavar="D", help="A reference cell: adds each device's IEC 60904-7 mismatch to it."
)
@click.option(
    "--reference",
    metavar="NAME|FILE",
    help="The spectrum that rates the devices: global, direct, extraterrestrial or a file. "
    "Default: the plane's.",
)
@options.repeatable(
    "--rated-current",
    type=float,
    metavar="A",
    help="A component cell's reading under 1000 W/m2. Default: 1000, for cells that read in W/m2.",
)
@click.option("--uniqueness", is_flag=True, help="Test whether APE fixes the spectra's shape.")
@click.option("--distribution", is_flag=True, help="Show how the energy spreads over APE.")
@click.option(
    "--extension",
    default="water-band",
    metavar="METHOD",
    help="For the infrared beyond the range: water-band or martin-ruiz.",
)
@click.option(
    "--min-irradiance",
    type=click.FloatRange(min=0),
    default=5.0,
    metavar="W/M2",
    help="Leave dimmer spectra out of the averages.",
)
@click.option(
    "--latitude",
    type=float,
    metavar="X",
    help="With --longitude and --plane, filters by angle of incidence.",
)
@click.option("--longitude", type=float, metavar="Y", help="Degrees east.")
@options.unit
@options.repeatable(
    "--column",
    metavar="NAME|N",
    help="A column that holds a spectrum (default: all), or for component cells NAME=TITLE.",
)
@click.option(
    "--wavelengths",
    metavar="START:STOP:STEP",
    help="In nm, for a bare matrix such as a MATLAB file.",
)
@options.timezone
@options.date_order
@click.option("--series", metavar="OUT.csv", help="Write every spectrum's indices.")
@options.as_json
def command(
    spectra: tuple[str, ...],
    device: list[str] | None,
    by: str | None,
    plane: str | None,
    band: list[str] | None,
    sensor: str | None,
    reference: str | None,
    rated_current: list[float] | None,
    uniqueness: bool,
    distribution: bool,
    extension: str,
    min_irradiance: float,
    latitude: float | None,
    longitude: float | None,
    unit: str | None,
    column: list[str] | None,
    wavelengths: str | None,
    timezone: str | None,
    date_order: str | None,
    series: str | None,
    as_json: bool,
) -> None:
    """Spectral indices of measured or simulated spectra: APE, SF, SMR and the rest."""
    from atmocorr._api.indices import survey
    from atmocorr._io.formats.spectra import SpectraOptions

    with collect_warnings() as told:
        result = survey(
            list(spectra),
            device or (),
            options=SpectraOptions(unit, column or (), wavelengths, timezone, date_order),
            plane=plane,
            position=(latitude, longitude),
            bands=[_band(text) for text in band or ["350-1050"]],
            sensor=sensor,
            reference=reference,
            rated_current=rated_current,
            extension=extension,
            least=min_irradiance,
            series=series,
        )
    overall = result.periods(None)
    periods = result.periods(by) if by else overall
    spread = result.distribution() if distribution else None
    variation = result.uniqueness() if uniqueness else None
    for note in result.notes:
        show_note(note)
    for warning in told:
        show_warning(str(warning), warning.code)
    if as_json:
        document = _document(result, overall, periods, spread, variation)
        show_json({**document, **warning_fields(told)})
        return
    if not (by or uniqueness or distribution):
        _show_spectra(result)
    if by or result.rows.read > 1:
        show("Irradiance-weighted averages")
        _show_indices(*periods, by or "period", _period_labels(periods[0]))
    if spread is not None:
        _show_distribution(spread)
    if variation is not None:
        _show_uniqueness(variation)


def _band(text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(r"(\d+\.?\d*) ?[-:, ] ?(\d+\.?\d*)", text.strip())):
        raise InputError(f"--band must be LOW-HIGH in nm, such as 350-1050, not {text!r}")
    return float(match[1]), float(match[2])


def _labels(table: "DataFrame") -> list[str]:
    return [each.isoformat() if hasattr(each, "isoformat") else str(each) for each in table.index]


def _period_labels(table: "DataFrame") -> list[str]:
    return _labels(table) if table.index.name else ["all"]


def _records(table: "DataFrame", devices: Mapping[str, "DataFrame"]) -> list[dict[str, Any]]:
    own = {name: each.to_dict("records") for name, each in devices.items()}
    return [
        {**row, "devices": {name: rows[place] for name, rows in own.items()}}
        for place, row in enumerate(table.to_dict("records"))
    ]


def _document(
    result: "Survey",
    overall: tuple["DataFrame", dict[str, "DataFrame"]],
    periods: tuple["DataFrame", dict[str, "DataFrame"]],
    spread: "Series | None",
    variation: "DataFrame | None",
) -> dict[str, object]:
    table, labels = result.spectra, _labels(result.spectra)
    timed = table.index.dtype.kind == "M"
    spectra = [
        {"label": label, "time": label if timed and label != "NaT" else None, **row}
        | {"dropped": reason or None}
        for label, row, reason in zip(
            labels, _records(table, result.by_device), result.dropped, strict=True
        )
    ]
    document: dict[str, object] = {
        "spectra": spectra,
        "periods": [
            {"period": label, **row}
            for label, row in zip(_period_labels(periods[0]), _records(*periods), strict=True)
        ],
        "overall": _records(*overall)[0],
        "devices": result.device_facts(),
        "files": result.file_facts(),
        "rows": result.rows.to_dict(),
    }
    if spread is not None:
        document["distribution"] = spread.reset_index().to_dict("records")
    if variation is not None:
        document["uniqueness"] = variation.to_dict("records")
    return document


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def _show_spectra(result: "Survey") -> None:
    shown = slice(_SHOWN_SPECTRA)
    table = result.spectra.iloc[shown]
    labels = [
        f"{label} ({reason})" if reason else label
        for label, reason in zip(_labels(table), result.dropped[shown], strict=True)
    ]
    devices = {name: each.iloc[shown] for name, each in result.by_device.items()}
    _show_indices(table, devices, "spectrum", labels)
    if (more := len(result.spectra) - len(table)) > 0:
        show(f"{more:,} more spectra: --series OUT.csv or --json gives them all.\n")


def _show_indices(
    table: "DataFrame", devices: Mapping[str, "DataFrame"], kind: str, labels: list[str]
) -> None:
    columns = {
        heading: [_number(scale * value, decimals) for value in table[name]]
        for name, (heading, scale, decimals) in _COLUMNS.items()
        if name in table and table[name].notna().any()
        if name != "ape_measured" or table["ape_assumed"].max() > 0.0005
    }
    for device, own in devices.items():
        ratios = {n: "SMR " + n[4:].replace("_", "/") for n in own if n.startswith("smr_")}
        prefix = f"{device}\n" if len(devices) > 1 else ""
        for name, heading in {**_OF_DEVICE, **dict(list(ratios.items())[:1])}.items():
            if name in own:
                columns[prefix + heading] = [_number(value, 4) for value in own[name]]
    show_table([kind, *columns], zip(labels, *columns.values(), strict=True))
    show()


def _show_distribution(spread: "Series") -> None:
    width = 10 * math.ceil(len(spread) / (10 * _SHOWN_BINS))  # Thousandths of an eV.
    bins = spread.groupby((1000 * spread.index.to_numpy()).round() // width * width).sum()
    show("Irradiation by APE over 350-1050 nm (a kernel density estimate)")
    show_table(
        ["APE eV", "", "%"],
        (
            [f"{low / 1000:.2f}-{(low + width) / 1000:.2f}", "#" * round(share / 2), f"{share:.1f}"]
            for low, share in bins[bins >= 0.05].items()
        ),
        left=2,
    )
    show()


def _show_uniqueness(variation: "DataFrame") -> None:
    show("Coefficient of variation, in %, of each 50 nm band's share among spectra of one APE")
    show_table(
        ["APE eV", "spectra", *(f"{low:g}-" for low in variation["low"].unique()), "largest SD"],
        (
            [
                f"{ape:.2f}",
                f"{bands['spectra'].iloc[0]:,}",
                *(_number(cv, 1) for cv in bands["cv"]),
                _number(bands["sd"].max(), 2),
            ]
            for ape, bands in variation.groupby("ape")
        ),
    )
