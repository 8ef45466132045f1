"""``atmocorr indices``: every spectral index of measured or simulated spectra."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table, show_warning
from atmocorr._errors import InputError, collect_warnings, counted, warning_fields

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from atmocorr._measurements.survey import Survey

_SHOWN_SPECTRA = 30
_SHOWN_BINS = 20

# The heading, scale and decimals of each printed column. The JSON and CSV have more columns.
_COLUMNS = {
    "spectra": ("spectra", 1, 0),
    "irradiance": ("W/m2", 1, 1),
    "irradiation": ("Wh/m2", 1, 1),
    "assumed": ("assumed %", 100, 1),
    "ape": ("APE eV", 1, 4),
    "ape_measured": ("APE as measured", 1, 4),
    "effective_wavelength": ("effective nm", 1, 1),
    "blue_fraction": ("blue fraction", 1, 4),
}
_DEVICE_COLUMNS = {
    "sf": "SF",
    "power_sf": "SF power",
    "mismatch_factor": "MM",
    "useful_fraction_ratio": "UF/UF*",
    "sef": "SEF",
    "sauf": "SAUF",
    "z": "Z",
}
_OUTPUT_COLUMNS = {"power": "Pmax W/m2", "energy": "output Wh/m2"}


@click.command("indices", short_help="Calculate spectral indices, such as APE, SF and SMR.")
@click.argument(
    "spectra",
    nargs=-1,
    required=True,
    metavar="SPECTRA...",
    help="Files or folders of measured spectra, simulation sets, or a log of component (isotype) "
    "cell currents.",
)
@options.repeatable("--device", metavar="DEVICE", help="A library device's name or a device file.")
@click.option("--by", metavar="day|month|year", help="Give averages for each day, month or year.")
@options.plane
@options.repeatable(
    "--band",
    metavar="LOW-HIGH",
    help="The wavelength band of the average photon energy (APE), in nm. Default: 350-1050.",
)
@click.option(
    "--sensor",
    metavar="DEVICE",
    help="A reference cell. Adds each device's IEC 60904-7 spectral mismatch factor (MM) "
    "relative to this cell.",
)
@click.option(
    "--reference",
    metavar="NAME|FILE",
    help="The reference spectrum at which the devices are rated: global, direct, "
    "extraterrestrial or a file. Default: the reference spectrum of the plane.",
)
@options.repeatable(
    "--rated-current",
    type=float,
    metavar="CURRENT",
    help="The reading of a component cell at 1000 W/m2. Default: 1000, for cells that read in "
    "W/m2.",
)
@click.option(
    "--uniqueness", is_flag=True, help="Test whether spectra with the same APE have the same shape."
)
@click.option("--distribution", is_flag=True, help="Show the distribution of irradiation by APE.")
@click.option(
    "--extension",
    default="water-band",
    metavar="METHOD",
    help="How to extend spectra into the infrared beyond the measured range: water-band, "
    "martin-ruiz, or sevillano (cut at 1050 nm, then martin-ruiz).",
)
@click.option(
    "--min-irradiance",
    type=click.FloatRange(min=0),
    default=5.0,
    metavar="W/M2",
    help="Exclude spectra below this irradiance from the averages.",
)
@click.option(
    "--latitude",
    type=float,
    metavar="DEGREES",
    help="The latitude (north is positive). With --longitude and --plane, it is used to filter "
    "spectra by angle of incidence.",
)
@click.option(
    "--longitude", type=float, metavar="DEGREES", help="The longitude (east is positive)."
)
@options.unit
@options.repeatable(
    "--column",
    metavar="NAME|N",
    help="The name or number of a column that contains a spectrum. Default: all columns. For "
    "component cells, write QUANTITY=NAME.",
)
@click.option(
    "--wavelengths",
    metavar="START:STOP:STEP",
    help="The wavelengths in nm, for a matrix without them, such as a MATLAB file.",
)
@options.timezone
@options.date_order
@click.option("--series", metavar="OUT.csv", help="Write the indices of every spectrum.")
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
    """Calculate spectral indices, such as APE, SF and SMR, of measured or simulated spectra."""
    from atmocorr._api.indices import calculate_all_indices
    from atmocorr._io.formats.spectra import SpectraOptions

    with collect_warnings() as diagnostics:
        result = calculate_all_indices(
            list(spectra),
            device or (),
            options=SpectraOptions(unit, column or (), wavelengths, timezone, date_order),
            plane=plane,
            position=(latitude, longitude),
            bands=[_parse_band(text) for text in band or ["350-1050"]],
            sensor=sensor,
            reference=reference,
            rated_current=rated_current,
            extension=extension,
            least=min_irradiance,
            series=series,
        )
    overall = result.periods(None)
    periods = result.periods(by) if by else overall
    ape_distribution = result.distribution() if distribution else None
    variation = result.uniqueness() if uniqueness else None
    for note in result.notes:
        show_note(note)
    for warning in diagnostics:
        show_warning(str(warning), warning.code)
    if as_json:
        document = _json_document(result, overall, periods, ape_distribution, variation)
        show_json({**document, **warning_fields(diagnostics)})
        return
    if not (by or uniqueness or distribution):
        _show_spectra(result)
    if by or result.rows.read > 1:
        show("Irradiance-weighted averages")
        _show_indices(*periods, by or "period", _period_labels(periods[0]))
    if ape_distribution is not None:
        _show_distribution(ape_distribution)
    if variation is not None:
        _show_uniqueness(variation)


def _parse_band(text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(r"(\d+\.?\d*) ?[-:, ] ?(\d+\.?\d*)", text.strip())):
        raise InputError(
            f"--band must be LOW-HIGH in nm, such as 350-1050, not {text!r}", code="invalid-option"
        )
    return float(match[1]), float(match[2])


def _row_labels(table: "DataFrame") -> list[str]:
    return [
        label.isoformat() if hasattr(label, "isoformat") else str(label) for label in table.index
    ]


def _period_labels(table: "DataFrame") -> list[str]:
    return _row_labels(table) if table.index.name else ["all"]


def _json_records(table: "DataFrame", devices: Mapping[str, "DataFrame"]) -> list[dict[str, Any]]:
    by_device = {name: indices.to_dict("records") for name, indices in devices.items()}
    return [
        {**row, "devices": {name: rows[position] for name, rows in by_device.items()}}
        for position, row in enumerate(table.to_dict("records"))
    ]


def _json_document(
    result: "Survey",
    overall: tuple["DataFrame", dict[str, "DataFrame"]],
    periods: tuple["DataFrame", dict[str, "DataFrame"]],
    ape_distribution: "Series | None",
    variation: "DataFrame | None",
) -> dict[str, object]:
    table, labels = result.spectra, _row_labels(result.spectra)
    has_timestamps = table.index.dtype.kind == "M"
    spectra = [
        {"label": label, "time": label if has_timestamps and label != "NaT" else None, **row}
        | {"dropped": reason or None}
        for label, row, reason in zip(
            labels, _json_records(table, result.by_device), result.dropped, strict=True
        )
    ]
    document: dict[str, object] = {
        "spectra": spectra,
        "periods": [
            {"period": label, **row}
            for label, row in zip(_period_labels(periods[0]), _json_records(*periods), strict=True)
        ],
        "overall": _json_records(*overall)[0],
        "devices": result.device_facts(),
        "files": result.file_facts(),
        "rows": result.rows.to_dict(),
    }
    if ape_distribution is not None:
        document["distribution"] = ape_distribution.reset_index().to_dict("records")
    if variation is not None:
        document["uniqueness"] = variation.to_dict("records")
    return document


def _format_number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def _show_spectra(result: "Survey") -> None:
    shown = slice(_SHOWN_SPECTRA)
    table = result.spectra.iloc[shown]
    labels = [
        f"{label} ({reason})" if reason else label
        for label, reason in zip(_row_labels(table), result.dropped[shown], strict=True)
    ]
    devices = {name: indices.iloc[shown] for name, indices in result.by_device.items()}
    _show_indices(table, devices, "spectrum", labels)
    if (more := len(result.spectra) - len(table)) > 0:
        show(
            f"{counted(more, 'more spectrum is', 'more spectra are')} not shown. Use --series "
            "OUT.csv or --json to get all.\n"
        )


def _show_indices(
    table: "DataFrame", devices: Mapping[str, "DataFrame"], kind: str, labels: list[str]
) -> None:
    columns = {
        heading: [_format_number(scale * value, decimals) for value in table[name]]
        for name, (heading, scale, decimals) in _COLUMNS.items()
        if name in table and table[name].notna().any()
        if name != "ape_measured" or table["ape_assumed"].max() > 0.0005
    }
    for device, indices in devices.items():
        ratios = {n: "SMR " + n[4:].replace("_", "/") for n in indices if n.startswith("smr_")}
        prefix = f"{device}\n" if len(devices) > 1 else ""
        for name, heading in {**_DEVICE_COLUMNS, **dict(list(ratios.items())[:1])}.items():
            if name in indices:
                columns[prefix + heading] = [_format_number(value, 4) for value in indices[name]]
        for name, heading in _OUTPUT_COLUMNS.items():
            if name in indices and indices[name].notna().any():
                columns[prefix + heading] = [_format_number(value, 1) for value in indices[name]]
    show_table([kind, *columns], zip(labels, *columns.values(), strict=True))
    show()


def _show_distribution(ape_distribution: "Series") -> None:
    width = 10 * math.ceil(len(ape_distribution) / (10 * _SHOWN_BINS))  # The bin width is in meV.
    bins = ape_distribution.groupby(
        (1000 * ape_distribution.index.to_numpy()).round() // width * width
    ).sum()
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
    show(
        "Variation among spectra with the same APE: the coefficient of variation (%) of each 50 "
        "nm band's share of the irradiance"
    )
    show_table(
        ["APE eV", "spectra", *(f"{low:g}-" for low in variation["low"].unique()), "largest SD"],
        (
            [
                f"{ape:.2f}",
                f"{bands['spectra'].iloc[0]:,}",
                *(_format_number(cv, 1) for cv in bands["cv"]),
                _format_number(bands["sd"].max(), 2),
            ]
            for ape, bands in variation.groupby("ape")
        ),
    )
