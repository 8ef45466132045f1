"""Every index of some spectra, filtered as Sevillano-Bendezu et al. do and ready to average."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane, plane_of, reference_of
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._measurements.outdoor_conditions import conditions_at, incidence
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._spectra.batch import Batch, Reasons, count_rows, first_reasons
from atmocorr._spectra.extension import METHODS
from atmocorr._spectra.weights import Band
from atmocorr.indices import _tables
from atmocorr.indices._distribution import distribution, variation
from atmocorr.indices._energetic import check_enhancement, check_pace, usual_hours
from atmocorr.indices._shape import TILTED_AOI_LIMIT, rejections
from atmocorr.indices._sunlight import Sunlight, sunlight

_COMPONENTS = {
    "extraterrestrial": r"extraterr|\b(?:etr|am0)\b",
    "global": r"global|\b(?:ghi|gti|poa)\b",
    "direct": r"direct|beam|\bdni\b",
    "diffuse": r"diff?use|\bdhi\b",
}
_SURFACES = {"horizontal": r"horiz|\b[gd]hi\b", "tilted": r"tilt|\b(?:gti|poa)\b"}


@dataclass(frozen=True, eq=False)
class Survey:
    """The indices of some spectra. Tables have a row for every spectrum read, used or not."""

    spectra: pd.DataFrame
    devices: dict[str, Device]
    planes: dict[str, Plane]
    by_device: dict[str, pd.DataFrame]
    # Why each spectrum counts in no average; empty if it does.
    dropped: Reasons
    rows: RowCount
    batches: Sequence[Batch]
    extension: tuple[str, str] = ("global", METHODS[0])  # Its reference spectrum and method.
    own_reference: pd.Series | None = None

    @property
    def notes(self) -> list[str]:
        """How the files were read."""
        of_devices = [note for device in self.devices.values() for note in device.notes]
        return [batch.note for batch in self.batches] + of_devices

    def device_facts(self) -> list[dict[str, Any]]:
        own = self.own_reference
        return [
            {
                "name": name,
                "reference": reference_of(self.planes[name]) if own is None else own.name,
                "bandgaps": bandgaps(each) if len(self.batches[0].wavelength) else None,
            }
            for name, each in self.devices.items()
        ]

    def file_facts(self) -> list[dict[str, Any]]:
        return [
            {
                "name": each.source,
                "unit": each.unit,
                "range": each.wavelength[[0, -1]] if len(each.wavelength) else None,
                **each.counts,
            }
            for each in self.batches
        ]

    @cached_property
    def used(self) -> Mask:
        return self.dropped == ""

    @property
    def irradiance(self) -> Array:
        """That of the used spectra, in W/m2."""
        return self.spectra["irradiance"].to_numpy()[self.used]

    def times(self, need: str, *, zoned: bool = False) -> pd.DatetimeIndex:
        """Return the spectra's times, or say why there are none for this ``need``."""
        return _times(self.batches, self.spectra.index, need, zoned=zoned)

    def periods(self, by: str | None) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """Return the weighted averages of the used spectra, and those of each device."""
        if by is not None:
            self.times(f"averages by {by}")
        used, hours = self.spectra[self.used], usual_hours(self.spectra.index)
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
        return variation(*self._standard_shape)

    def distribution(self) -> pd.Series:
        """Return `atmocorr.indices.ape_distribution` of the used spectra."""
        return distribution(self._standard_shape[0], self.irradiance)

    def series(self) -> pd.DataFrame:
        """Return a row per spectrum, with every device's indices."""
        prefixed = (table.add_prefix(f"{name}:") for name, table in self.by_device.items())
        return pd.concat([self.spectra.assign(dropped=self.dropped), *prefixed], axis=1)

    @cached_property
    def _standard_shape(self) -> tuple[Array, pd.DataFrame]:
        if not len(self.batches[0].wavelength):
            raise InputError(f"{self.batches[0].source}: has no spectra, and so no APE")
        lights = _lights(self.batches, *self.extension)
        with collect_warnings():  # Whatever the spectra lack has been told.
            apes, shares = zip(*map(_tables.standard_shape, lights), strict=True)
        return np.concatenate(apes)[self.used], pd.concat(shares, ignore_index=True)[self.used]


def survey_of(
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
    """Return the indices for each named device on its plane. ``mounting`` is the instrument's."""
    seen = [*planes.values()] or [plane_of(mounting or "horizontal")]
    reference = "direct" if all(each.beam_only for each in seen) else "global"
    shapes, of_devices = [], {name: list[pd.DataFrame]() for name in devices}
    for light in _lights(batches, reference, method):
        shapes.append(_tables.shape_table(light, bands))
        for name, device in devices.items():
            rated = reference_of(planes[name]) if own_reference is None else own_reference
            of_devices[name].append(_tables.device_table(light, device, rated, sensor))
    index = _joined([batch.index for batch in batches])
    table = pd.concat(shapes).set_axis(index)
    by_device = {name: pd.concat(own).set_axis(index) for name, own in of_devices.items()}

    broadband = table["irradiance"].to_numpy()
    aoi, limit = _incidence(batches, index, mounting, position)
    others = _other_components(batches[0].source, index, seen[0])
    filters = {"another component of the light": others, **rejections(broadband, aoi, limit, least)}
    if isinstance(index, pd.DatetimeIndex):
        filters["repeated"] = pd.MultiIndex.from_arrays([index, broadband.round(6)]).duplicated()
    faults = np.concatenate([first_reasons(each.faults, len(each.index)) for each in batches])
    dropped = np.where(faults == "", first_reasons(filters, len(index)), faults)
    rows = count_rows(dropped, sum((batch.unread for batch in batches), Counter()))
    if not rows.used:
        raise InputError(
            f"{batches[0].source}: no spectrum passes the filters ({rows.reasons()}). Check "
            "--unit and --timezone, or lower --min-irradiance"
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
    check_pace(index)
    _tell_extension(result)
    for name, periods in result.periods(None)[1].items():
        check_enhancement(devices[name], periods["sef"], periods["sf"])
    for batch in batches:
        if (
            batch.says_direct
            and not others.any()
            and not all(each.beam_only for each in planes.values())
        ):
            warn(
                "doubtful",
                batch.source,
                "seems to hold direct spectra, but they are taken as global ones; if they are "
                "direct, give --plane direct",
            )
    return result


def _other_components(source: str, labels: pd.Index, plane: Plane) -> Mask:
    """Return the spectra that are not the plane's, where labels name beam, diffuse and global."""
    components = [_component(label) if isinstance(label, str) else "" for label in labels]
    present = [name for name in dict.fromkeys(components) if name]
    if len(present) < 2:
        return np.zeros(len(labels), dtype=bool)
    if plane.beam_only:
        wanted = ["direct"]
    else:
        wanted = ["global tilted" if plane.sloped else "global horizontal", "global"]
        wanted += ["global horizontal", "global tilted"]
    chosen = next((name for name in wanted if name in present), present[0])
    text = f"holds {', '.join(present)} light; only the {chosen} is averaged (see --plane)"
    warn("assumed", source, text)
    return ~np.isin(components, [chosen, ""])


def _component(label: str) -> str:
    words = re.sub(r"[\W_]+", " ", label.lower())
    kind = next((name for name, pattern in _COMPONENTS.items() if re.search(pattern, words)), "")
    surface = next((name for name, pattern in _SURFACES.items() if re.search(pattern, words)), "")
    return f"{kind} {surface}" if kind and surface else kind


def _lights(batches: Sequence[Batch], reference: str, method: str) -> Iterator[Sunlight]:
    for batch in batches:
        for frame in batch.frames():
            try:
                light = sunlight(frame, reference, method=method, quiet=True)
                light.tails  # noqa: B018 (fails here, where the file can be named)
            except InputError as error:
                raise InputError(f"{batch.source}: {error}") from error
            yield light


def _joined(indexes: list[pd.Index]) -> pd.Index:
    """Return one index of times if all have them on comparable clocks, and else of labels."""
    first, *others = indexes
    if not others:
        return first
    if all(isinstance(index, pd.DatetimeIndex) for index in indexes):
        if all(index.tz is not None for index in indexes):
            return first.append([index.tz_convert(first.tz) for index in others])
        if all(index.tz is None for index in indexes):
            return first.append(others)
    return pd.Index([str(label) for index in indexes for label in index], name="spectrum")


def _times(
    batches: Sequence[Batch], index: pd.Index, need: str, *, zoned: bool
) -> pd.DatetimeIndex:
    for batch in batches:
        if not isinstance(batch.index, pd.DatetimeIndex):
            raise InputError(f"{batch.source}: {need} need times, but it {batch.untimed}")
        if batch.index.tz is None and (zoned or not isinstance(index, pd.DatetimeIndex)):
            raise InputError(f"{batch.source}: its times state no zone; {need} need --timezone")
    return index


def _incidence(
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
            "the incidence filter needs --latitude, --longitude and the sensor's --plane"
        )
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError("--latitude must be from -90 to 90, and --longitude from -180 to 180")
    times = _times(batches, index, "angles of incidence", zoned=True)
    site = Site(batches[0].source, latitude, longitude, 0.0)
    mounting = parse_mounting(plane)
    aoi = incidence(conditions_at(times, site, Installation(mounting)), mounting.plane)
    return aoi, TILTED_AOI_LIMIT if mounting.plane is Plane.TILTED else 90.0


def _tell_extension(result: Survey) -> None:
    ends = np.cumsum([len(batch.index) for batch in result.batches])
    for batch, end in zip(result.batches, ends, strict=True):
        rows = slice(end - len(batch.index), end)
        own = result.spectra.iloc[rows][result.used[rows]]
        by_device = {
            n: table.iloc[rows][result.used[rows]] for n, table in result.by_device.items()
        }
        if shares := _tables.assumed_shares(own, by_device):
            warn(
                "assumed",
                batch.source,
                f"extended from {batch.wavelength[0]:g}-{batch.wavelength[-1]:g} to 280-4000 nm, "
                f"which assumes {', '.join(shares)}",
            )
