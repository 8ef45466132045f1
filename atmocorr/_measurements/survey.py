"""Calculate the indices of measured spectra, with the filters of Sevillano-Bendezu et al."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane, plane_of, reference_spectrum_name
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._measurements.outdoor_conditions import conditions_at, incidence
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._spectra.batch import Batch, DropReasons, count_rows, first_fault_per_row
from atmocorr._spectra.extension import EXTENSION_METHODS, kept_wavelengths
from atmocorr._spectra.weights import Band
from atmocorr.indices import _tables
from atmocorr.indices._checked_spectra import CheckedSpectra, as_checked_spectra
from atmocorr.indices._distribution import band_variation_by_ape, irradiation_by_ape
from atmocorr.indices._shape import TILTED_AOI_LIMIT, quality_rejection_masks
from atmocorr.indices._time_integrated import (
    median_step_hours,
    warn_if_sef_differs_from_sf,
    warn_if_time_step_varies,
)

_COMPONENTS = {
    "extraterrestrial": r"extraterr|\b(?:etr|am0)\b",
    "global": r"global|\b(?:ghi|gti|poa)\b",
    "direct": r"direct|beam|\bdni\b",
    "diffuse": r"diff?use|\bdhi\b",
}
_SURFACES = {"horizontal": r"horiz|\b[gd]hi\b", "tilted": r"tilt|\b(?:gti|poa)\b"}


@dataclass(frozen=True, eq=False)
class Survey:
    """The indices of a set of spectra. Each table has a row for every spectrum, used or dropped."""

    spectra: pd.DataFrame
    devices: dict[str, Device]
    planes: dict[str, Plane]
    by_device: dict[str, pd.DataFrame]
    # The reason why each spectrum is excluded from the averages, or "" if it is used.
    dropped: DropReasons
    rows: RowCount
    batches: Sequence[Batch]
    # The reference spectrum and the method that extend the spectra to the full wavelength range.
    extension: tuple[str, str] = ("global", EXTENSION_METHODS[0])
    own_reference: pd.Series | None = None

    @property
    def notes(self) -> list[str]:
        """Notes on how the spectra files and the devices were read."""
        device_notes = [note for device in self.devices.values() for note in device.notes]
        return [batch.note for batch in self.batches] + device_notes

    def device_facts(self) -> list[dict[str, Any]]:
        reference = self.own_reference
        return [
            {
                "name": name,
                "reference": reference_spectrum_name(self.planes[name])
                if reference is None
                else reference.name,
                "bandgaps": bandgaps(device) if len(self.batches[0].wavelength) else None,
            }
            for name, device in self.devices.items()
        ]

    def file_facts(self) -> list[dict[str, Any]]:
        return [
            {
                "name": batch.source,
                "unit": batch.unit,
                "range": batch.wavelength[[0, -1]] if len(batch.wavelength) else None,
                **batch.counts,
            }
            for batch in self.batches
        ]

    @cached_property
    def used(self) -> Mask:
        return self.dropped == ""

    @property
    def irradiance(self) -> Array:
        """The broadband irradiance of the used spectra, in W/m2."""
        return self.spectra["irradiance"].to_numpy()[self.used]

    def times(self, purpose: str, *, zoned: bool = False) -> pd.DatetimeIndex:
        """Return the timestamps of the spectra, or raise InputError if they have none.

        ``purpose`` is a plural noun phrase for the message. ``zoned`` also requires a time zone.
        """
        return _require_timestamps(self.batches, self.spectra.index, purpose, zoned=zoned)

    def periods(self, by: str | None) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """Return irradiance-weighted averages by period, for the spectra and for each device."""
        if by is not None:
            self.times(f"averages by {by}")
        used, hours = self.spectra[self.used], median_step_hours(self.spectra.index)
        return _tables.period_table(used, self.irradiance, by, hours), {
            name: _tables.device_periods(
                table[self.used],
                self.irradiance,
                self.devices[name],
                self.planes[name],
                by,
                hours,
                self.own_reference,
            )
            for name, table in self.by_device.items()
        }

    def uniqueness(self) -> pd.DataFrame:
        """Return `atmocorr.indices.ape_uniqueness` of the used spectra."""
        return band_variation_by_ape(*self._standard_shape)

    def distribution(self) -> pd.Series:
        """Return `atmocorr.indices.ape_distribution` of the used spectra."""
        return irradiation_by_ape(self._standard_shape[0], self.irradiance)

    def series(self) -> pd.DataFrame:
        """Return a table with one row per spectrum, including the indices of every device."""
        prefixed = (table.add_prefix(f"{name}:") for name, table in self.by_device.items())
        return pd.concat([self.spectra.assign(dropped=self.dropped), *prefixed], axis=1)

    @cached_property
    def _standard_shape(self) -> tuple[Array, pd.DataFrame]:
        if not len(self.batches[0].wavelength):
            raise InputError(
                f"{self.batches[0].source}: the file has no spectra, so the average photon energy "
                "(APE) cannot be calculated",
                code="result-not-available",
            )
        chunks = _spectra_in_chunks(self.batches, *self.extension)
        # These warnings were already issued when the survey was built.
        with collect_warnings():
            apes, shares = zip(*map(_tables.ape_and_band_shares, chunks), strict=True)
        return np.concatenate(apes)[self.used], pd.concat(shares, ignore_index=True)[self.used]


def build_survey(
    batches: Sequence[Batch],
    devices: dict[str, Device],
    planes: dict[str, Plane],
    *,
    mounting: str | None,
    position: tuple[float | None, float | None],
    bands: Sequence[Band],
    sensor: Device | None,
    method: str,
    least: float,
    own_reference: pd.Series | None = None,
) -> Survey:
    """Calculate the indices for each device on its plane.

    ``mounting`` describes how the spectroradiometer was mounted.
    """
    sensor_planes = [*planes.values()] or [plane_of(mounting or "horizontal")]
    reference = "direct" if all(plane.beam_only for plane in sensor_planes) else "global"
    shapes, device_tables = [], {name: list[pd.DataFrame]() for name in devices}
    for chunk in _spectra_in_chunks(batches, reference, method):
        shapes.append(_tables.shape_table(chunk, bands))
        for name, device in devices.items():
            rated = (
                reference_spectrum_name(planes[name]) if own_reference is None else own_reference
            )
            device_tables[name].append(_tables.device_table(chunk, device, rated, sensor))
    index = _concatenate_indexes([batch.index for batch in batches])
    table = pd.concat(shapes).set_axis(index)
    by_device = {name: pd.concat(tables).set_axis(index) for name, tables in device_tables.items()}

    broadband = table["irradiance"].to_numpy()
    aoi, limit = _incidence_and_limit(batches, index, mounting, position)
    others = _is_other_component(batches[0].source, _descriptions(batches), sensor_planes[0])
    filters = {
        "another component of the light": others,
        **quality_rejection_masks(broadband, aoi, limit, least),
    }
    if isinstance(index, pd.DatetimeIndex):
        filters["repeated"] = pd.MultiIndex.from_arrays([index, broadband.round(6)]).duplicated()
    faults = np.concatenate(
        [first_fault_per_row(batch.faults, len(batch.index)) for batch in batches]
    )
    dropped = np.where(faults == "", first_fault_per_row(filters, len(index)), faults)
    rows = count_rows(dropped, sum((batch.unread for batch in batches), Counter()))
    if not rows.used:
        raise InputError(
            f"{batches[0].source}: no spectrum passes the filters. Spectra dropped: "
            f"{rows.reasons()}. Check `unit=` and `timezone=`, or lower `min_irradiance=`",
            code="no-usable-data",
        )
    result = Survey(
        table,
        devices,
        planes,
        by_device,
        dropped,
        rows,
        batches,
        (reference, method),
        own_reference,
    )
    warn_if_time_step_varies(index)
    _warn_if_times_are_shared(batches[0].source, index[result.used])
    _warn_about_extension(result)
    for name, periods in result.periods(None)[1].items():
        warn_if_sef_differs_from_sf(devices[name], periods["sef"], periods["sf"])
    for batch in batches:
        if (
            batch.is_labelled_direct
            and not others.any()
            and not all(plane.beam_only for plane in planes.values())
        ):
            warn(
                "suspect-spectra",
                batch.source,
                "the file seems to contain direct spectra, but they were treated as global "
                "spectra. If they are direct, give `plane='direct'`",
            )
    return result


def _descriptions(batches: Sequence[Batch]) -> list[str]:
    """Return the text that identifies each spectrum: its label, or the text by its time."""
    texts: list[str] = []
    for batch in batches:
        is_timed = isinstance(batch.index, pd.DatetimeIndex)
        labels = batch.descriptions if is_timed and batch.descriptions else batch.index
        texts += [label if isinstance(label, str) else "" for label in labels]
    return texts


def _warn_if_times_are_shared(source: str, times: pd.Index) -> None:
    """Warn if many different spectra have the same time, as those of two instruments would."""
    has_time_of_day = isinstance(times, pd.DatetimeIndex) and not times.is_normalized
    if has_time_of_day and 3 * (count := np.count_nonzero(times.duplicated())) >= len(times):
        warn(
            "suspect-spectra",
            source,
            f"{count:,} of {len(times):,} spectra have the same timestamp as another spectrum, "
            "and all were averaged. If they are different irradiance components, label them as "
            "DNI, GHI or DHI, or save them in separate files",
        )


def _is_other_component(source: str, labels: Sequence[str], plane: Plane) -> Mask:
    """Return True for the spectra whose label names a component that does not match the plane.

    This applies only if the labels name several components, such as direct, diffuse and global.
    """
    by_label = {label: _component_from_label(label) for label in set(labels)}
    components = [by_label[label] for label in labels]
    present = [name for name in dict.fromkeys(components) if name]
    if len(present) < 2:
        return np.zeros(len(labels), dtype=bool)
    if plane.beam_only:
        wanted = ["direct"]
    else:
        wanted = ["global tilted" if plane.sloped else "global horizontal", "global"]
        wanted += ["global horizontal", "global tilted"]
    chosen = next((name for name in wanted if name in present), present[0])
    warn(
        "plane-assumed",
        source,
        f"the file contains several irradiance components ({', '.join(present)}). Only the "
        f"{chosen} spectra were averaged. Choose another component with `plane=`",
    )
    return ~np.isin(components, [chosen, ""])


def _component_from_label(label: str) -> str:
    words = re.sub(r"[\W_]+", " ", label.lower())
    kind = next((name for name, pattern in _COMPONENTS.items() if re.search(pattern, words)), "")
    surface = next((name for name, pattern in _SURFACES.items() if re.search(pattern, words)), "")
    return f"{kind} {surface}" if kind and surface else kind


def _spectra_in_chunks(
    batches: Sequence[Batch], reference: str, method: str
) -> Iterator[CheckedSpectra]:
    for batch in batches:
        for frame in batch.frames():
            try:
                chunk = as_checked_spectra(frame, reference, method=method, quiet=True)
                # Evaluate this lazy property here, so that its error can name the file.
                chunk.tails  # noqa: B018
            except InputError as error:
                raise InputError(f"{batch.source}: {error}", code=error.code) from error
            yield chunk


def _concatenate_indexes(indexes: list[pd.Index]) -> pd.Index:
    """Concatenate the indexes.

    The result has timestamps if all are time-zone-aware or all are naive, and text labels
    otherwise.
    """
    first, *others = indexes
    if not others:
        return first
    if all(isinstance(index, pd.DatetimeIndex) for index in indexes):
        if all(index.tz is not None for index in indexes):
            return first.append([index.tz_convert(first.tz) for index in others])
        if all(index.tz is None for index in indexes):
            return first.append(others)
    return pd.Index([str(label) for index in indexes for label in index], name="spectrum")


def _require_timestamps(
    batches: Sequence[Batch], index: pd.Index, purpose: str, *, zoned: bool
) -> pd.DatetimeIndex:
    for batch in batches:
        if not isinstance(batch.index, pd.DatetimeIndex):
            raise InputError(
                f"{batch.source}: {purpose} need timestamps, but the file {batch.untimed}",
                code="missing-time",
            )
        if batch.index.tz is None and (zoned or not isinstance(index, pd.DatetimeIndex)):
            raise InputError(
                f"{batch.source}: the timestamps have no time zone, which {purpose} need. Give "
                "`timezone=`",
                code="missing-timezone",
            )
    return index


def _incidence_and_limit(
    batches: Sequence[Batch],
    index: pd.Index,
    plane: str | None,
    position: tuple[float | None, float | None],
) -> tuple[Array | None, float]:
    latitude, longitude = position
    if latitude is None and longitude is None:
        return None, TILTED_AOI_LIMIT
    if latitude is None or longitude is None or plane is None:
        raise InputError(
            "the filter on the angle of incidence needs `latitude=`, `longitude=` and the "
            "sensor's `plane=`",
            code="missing-option",
        )
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(
            "`latitude=` must be from -90 to 90, and `longitude=` must be from -180 to 180",
            code="invalid-option",
        )
    times = _require_timestamps(batches, index, "angles of incidence", zoned=True)
    site = Site(batches[0].source, latitude, longitude, 0.0)
    mounting = parse_mounting(plane)
    aoi = incidence(conditions_at(times, site, Installation(mounting)), mounting.plane)
    return aoi, TILTED_AOI_LIMIT if mounting.plane is Plane.TILTED else 90.0


def _warn_about_extension(result: Survey) -> None:
    ends = np.cumsum([len(batch.index) for batch in result.batches])
    for batch, end in zip(result.batches, ends, strict=True):
        rows = slice(end - len(batch.index), end)
        used_spectra = result.spectra.iloc[rows][result.used[rows]]
        by_device = {
            name: table.iloc[rows][result.used[rows]] for name, table in result.by_device.items()
        }
        if shares := _tables.describe_extended_shares(used_spectra, by_device):
            kept = batch.wavelength[kept_wavelengths(batch.wavelength, result.extension[1])]
            verb = "cover" if len(kept) == len(batch.wavelength) else "were cut to"
            warn(
                "spectra-extended",
                batch.source,
                f"the spectra {verb} {kept[0]:g}-{kept[-1]:g} nm and were "
                f"extended to 280-4000 nm. The added wavelengths account for {', '.join(shares)}. "
                "Under a clear sky, the extension causes an error of 0.003 to 0.05 in the spectral "
                "factor. A shorter range has a larger error",
            )
