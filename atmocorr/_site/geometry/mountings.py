"""How a module is held at a site, and so where it faces at each step."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from pvlib.bifacial import infinite_sheds

from atmocorr._conditions.columns import Array, column
from atmocorr._conditions.planes import Plane, plane_of
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._models.bifacial_irradiance import BIFACIALITY, FRONT_VIEWS, REAR_VIEWS

_TRACKER_LIMITS = {"max_angle": (0.0, 90.0), "backtrack": (0.0, 1.0), "gcr": (0.01, 1.0)}
_SWITCHES = {"true": "1", "yes": "1", "on": "1", "false": "0", "no": "0", "off": "0"}

# Of bifacial rows. Lengths are in metres.
ROW_LIMITS = {"gcr": (0.01, 1.0), "height": (0.05, 30.0), "pitch": (0.2, 300.0)}
_FIXED_GCR, _HEIGHT, _ROW_WIDTH = 0.35, 1.5, 2.1

_DESCRIPTIONS = {
    Plane.DIRECT: "the sun's beam alone, as a concentrator takes it",
    Plane.HORIZONTAL: "horizontal",
    Plane.TWO_AXIS: "a two-axis tracker",
}


@dataclass(frozen=True)
class Tracker:
    """A north-south tracker. The names and defaults are those of `pvlib.tracking.singleaxis`."""

    max_angle: float = 90.0
    backtrack: bool = True
    gcr: float = 2.0 / 7.0


@dataclass(frozen=True)
class Rows:
    """Endless rows of bifacial modules, under the names of `pvlib.bifacial.infinite_sheds`."""

    bifaciality: float
    gcr: float
    height: float  # Of a row's centre.
    pitch: float
    from_file: bool = False  # Whether the bifaciality is that of the device's file.

    @classmethod
    def of(
        cls,
        bifaciality: float,
        given: Mapping[str, float],
        tracker_gcr: float | None,
        from_file: bool,
    ) -> "Rows":
        """Return the rows with as much geometry as was given, and defaults for the rest."""
        gcr = given.get("gcr", tracker_gcr or _FIXED_GCR)
        if tracker_gcr and not np.isclose(gcr, tracker_gcr, rtol=0.01):
            raise InputError(f"gcr is {gcr:g}, but the tracker's own is {tracker_gcr:g}: give one")
        height, pitch = given.get("height", _HEIGHT), given.get("pitch", _ROW_WIDTH / gcr)
        return cls(bifaciality, gcr, height, pitch, from_file)

    @property
    def description(self) -> str:
        return (
            f"bifacial at {self.bifaciality:g}, in rows {self.height:g} m high and "
            f"{self.pitch:.3g} m apart at ground cover {self.gcr:.2f}"
        )

    def with_views(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Return tilted conditions with what each face sees, as `_models.faces` reads it."""
        tilt, azimuth = Plane.TILTED.orientation(conditions)
        width = self.gcr * self.pitch
        reach = width / 2 * np.sin(np.radians(tilt)).max(initial=0.0)
        if reach > self.height:
            raise InputError(
                f"rows {width:.3g} m wide (gcr x pitch) would reach into the ground: the height "
                f"of their centre must be {reach:.2f} m or more, not {self.height:g}"
            )
        zenith, one = column(conditions, "apparent_zenith"), np.ones(len(conditions))
        views = {BIFACIALITY: one * self.bifaciality}
        faces = {FRONT_VIEWS: (tilt, azimuth), REAR_VIEWS: (180 - tilt, (azimuth + 180) % 360)}
        for names, facing in faces.items():
            geometry = (*facing, zenith, 0 * one, self.gcr, self.height, self.pitch)
            # pvlib's light is linear in each part, so a unit of one gives that part's shares.
            beam = infinite_sheds.get_irradiance_poa(*geometry, one, 0 * one, one, albedo=1.0)
            sky = infinite_sheds.get_irradiance_poa(*geometry, one, one, 0 * one, albedo=1.0)
            ground = beam["poa_ground_diffuse"], sky["poa_ground_diffuse"]
            views.update(
                zip(names, (beam["poa_direct"], sky["poa_sky_diffuse"], *ground), strict=True)
            )
        return conditions.assign(**views)


@dataclass(frozen=True)
class Mounting:
    """A plane as the user named it. ``fixed`` is (tilt, azimuth) in degrees, 180 being south."""

    name: str
    plane: Plane
    fixed: tuple[float, float] | None = None
    tracker: Tracker | None = None
    tracker_has_gcr: bool = False  # Whether the user gave the tracker's own gcr.
    # Whether it faces the equator at the site's latitude, which `at` fills in.
    latitude_tilt: bool = False
    rows: Rows | None = None  # For a bifacial module.

    def in_rows(
        self, bifaciality: float, given: Mapping[str, float], from_file: bool
    ) -> "Mounting":
        """Return the mounting with bifacial modules. A tracker and its rows have one gcr."""
        tracker = self.tracker
        if tracker and "gcr" in given and not self.tracker_has_gcr:
            tracker = replace(tracker, gcr=given["gcr"])
        rows = Rows.of(bifaciality, given, tracker.gcr if tracker else None, from_file)
        return replace(self, tracker=tracker, rows=rows)

    def check_for_site(self) -> None:
        """Refuse the bare ``tilted``, which leaves the angles to a table's columns."""
        if self.plane is Plane.TILTED and not (self.fixed or self.tracker or self.latitude_tilt):
            raise InputError(
                "for a site, say how the plane is tilted: fixed, fixed:TILT,AZIMUTH or single-axis"
            )

    def at(self, latitude: float) -> "Mounting":
        """Return the mounting as it stands at a site."""
        self.check_for_site()
        if self.latitude_tilt:
            return replace(self, fixed=(abs(latitude), 180.0 if latitude >= 0 else 0.0))
        return self

    @property
    def description(self) -> str:
        return f"{self._holding}, {self.rows.description}" if self.rows else self._holding

    @property
    def _holding(self) -> str:
        if self.fixed:
            return "fixed at {:.0f} degrees, azimuth {:.0f}".format(*self.fixed)
        if self.tracker:
            backtracking = f"backtracking at ground cover {self.tracker.gcr:.2f}"
            return f"a north-south tracker turning up to {self.tracker.max_angle:g} degrees, " + (
                backtracking if self.tracker.backtrack else "not backtracking"
            )
        return _DESCRIPTIONS[self.plane]

    def check_facing(self, latitude: float) -> None:
        """Point out a plane that faces the pole: PVsyst and PVGIS count azimuths from the south."""
        tilt, azimuth = self.fixed or (0.0, 0.0)
        poleward = np.cos(np.radians(azimuth)) * np.sign(latitude) > 0.5
        if tilt and poleward and abs(latitude) > 10:
            text = f"{self.name} faces away from the equator: azimuth 0 is north, and 180 south"
            warn("doubtful", "", text)

    def orientation(self, zenith: Array, azimuth: Array) -> tuple[Array, Array]:
        """Return a tilted surface's tilt and azimuth for each position of a risen sun."""
        if self.tracker:
            angles = pvlib.tracking.singleaxis(zenith, azimuth, **asdict(self.tracker))
            return angles["surface_tilt"], angles["surface_azimuth"]
        assert self.fixed is not None
        tilt, facing = self.fixed
        return np.full_like(zenith, tilt), np.full_like(zenith, facing)


def parse_mounting(name: str) -> Mounting:
    """Return the mounting that a name such as ``fixed:30,180`` means, at whatever site."""
    plane = plane_of(name)
    kind, colon, options = name.partition(":")
    if kind == "single-axis":
        given = _tracker_options(name, options)
        return Mounting(name, plane, tracker=Tracker(**given), tracker_has_gcr="gcr" in given)
    if not colon:
        return Mounting(name, plane, latitude_tilt=kind == "fixed")
    if options.count(",") != 1:
        raise InputError(f"plane {name!r}: write fixed:TILT,AZIMUTH, such as fixed:30,180 (south)")
    tilt, azimuth = options.split(",")
    return Mounting(
        name,
        plane,
        fixed=(
            _number(name, "the tilt", tilt, 0.0, 180.0),
            # Negative azimuths are refused: they come from tools in which 0 is south.
            _number(name, "the azimuth (north 0, east 90, south 180)", azimuth, 0.0, 360.0),
        ),
    )


def _tracker_options(name: str, options: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for option in filter(None, options.split(",")):
        key, _, text = (part.strip().lower() for part in option.partition("="))
        if key not in _TRACKER_LIMITS:
            raise unknown_name("single-axis option", key, _TRACKER_LIMITS)
        if key == "backtrack":
            text = _SWITCHES.get(text, text)
            if text not in ("0", "1"):
                raise InputError(f"plane {name!r}: backtrack must be true or false")
            given[key] = text == "1"
        else:
            given[key] = _number(name, key, text, *_TRACKER_LIMITS[key])
    return given


def _number(name: str, what: str, text: str, low: float, high: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if not low <= value <= high:
        raise InputError(f"plane {name!r}: {what} must be from {low:g} to {high:g}, not {text!r}")
    return value
