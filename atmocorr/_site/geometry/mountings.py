"""Module mountings, and the orientation that they give at each time step."""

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
_BOOLEAN_WORDS = {"true": "1", "yes": "1", "on": "1", "false": "0", "no": "0", "off": "0"}

# The allowed geometry of bifacial rows. Lengths are in metres.
ROW_LIMITS = {"gcr": (0.01, 1.0), "height": (0.05, 30.0), "pitch": (0.2, 300.0)}
_DEFAULT_FIXED_GCR, _DEFAULT_HEIGHT, _DEFAULT_ROW_WIDTH = 0.35, 1.5, 2.1

_DESCRIPTIONS = {
    Plane.DIRECT: "direct normal irradiance only, as for a concentrator",
    Plane.HORIZONTAL: "horizontal",
    Plane.TWO_AXIS: "a two-axis tracker",
}


@dataclass(frozen=True)
class Tracker:
    """A north-south single-axis tracker, with the defaults of `pvlib.tracking.singleaxis`."""

    max_angle: float = 90.0
    backtrack: bool = True
    gcr: float = 2.0 / 7.0


@dataclass(frozen=True)
class BifacialRows:
    """Infinitely long rows of bifacial modules. Names follow `pvlib.bifacial.infinite_sheds`."""

    bifaciality: float
    gcr: float
    height: float  # The height of a row's centre above the ground, in metres.
    pitch: float
    from_file: bool = False  # Whether the bifaciality was read from the device file.

    @classmethod
    def of(
        cls,
        bifaciality: float,
        given: Mapping[str, float],
        tracker_gcr: float | None,
        from_file: bool,
    ) -> "BifacialRows":
        """Return rows with the given geometry. Missing values get their defaults."""
        gcr = given.get("gcr", tracker_gcr or _DEFAULT_FIXED_GCR)
        if tracker_gcr and not np.isclose(gcr, tracker_gcr, rtol=0.01):
            raise InputError(
                f"`gcr={gcr:g}` differs from the tracker's ground coverage ratio, which is "
                f"{tracker_gcr:g}. Give only one of them",
                code="conflicting-options",
            )
        height, pitch = (
            given.get("height", _DEFAULT_HEIGHT),
            given.get("pitch", _DEFAULT_ROW_WIDTH / gcr),
        )
        return cls(bifaciality, gcr, height, pitch, from_file)

    @property
    def description(self) -> str:
        return (
            f"bifacial (bifaciality {self.bifaciality:g}, row height {self.height:g} m, "
            f"pitch {self.pitch:.3g} m, ground coverage ratio {self.gcr:.2f})"
        )

    def with_views(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Add the view factors of the front and rear faces, for `_models.bifacial_irradiance`."""
        tilt, azimuth = Plane.TILTED.orientation(conditions)
        width = self.gcr * self.pitch
        min_height = width / 2 * np.sin(np.radians(tilt)).max(initial=0.0)
        if min_height > self.height:
            raise InputError(
                f"the rows are {width:.3g} m wide (gcr x pitch), so at a centre height of "
                f"{self.height:g} m their lower edge would be below the ground. Give a `height=` "
                f"of at least {min_height:.2f} m",
                code="invalid-option",
            )
        zenith, ones = column(conditions, "apparent_zenith"), np.ones(len(conditions))
        views = {BIFACIALITY: ones * self.bifaciality}
        faces = {FRONT_VIEWS: (tilt, azimuth), REAR_VIEWS: (180 - tilt, (azimuth + 180) % 360)}
        for names, orientation in faces.items():
            geometry = (*orientation, zenith, 0 * ones, self.gcr, self.height, self.pitch)
            # pvlib's result is linear in DNI and DHI, so a unit input gives the view factors.
            beam = infinite_sheds.get_irradiance_poa(*geometry, ones, 0 * ones, ones, albedo=1.0)
            sky = infinite_sheds.get_irradiance_poa(*geometry, ones, ones, 0 * ones, albedo=1.0)
            ground = beam["poa_ground_diffuse"], sky["poa_ground_diffuse"]
            views.update(
                zip(names, (beam["poa_direct"], sky["poa_sky_diffuse"], *ground), strict=True)
            )
        return conditions.assign(**views)


@dataclass(frozen=True)
class Mounting:
    """A mounting that the user named. ``fixed`` is (tilt, azimuth) in degrees. South is 180."""

    name: str
    plane: Plane
    fixed: tuple[float, float] | None = None
    tracker: Tracker | None = None
    tracker_has_gcr: bool = False  # Whether the user gave the tracker's own gcr.
    # Whether the plane faces the equator with a tilt equal to the latitude. `at` sets the angles.
    latitude_tilt: bool = False
    rows: BifacialRows | None = None  # For a bifacial module.

    def in_rows(
        self, bifaciality: float, given: Mapping[str, float], from_file: bool
    ) -> "Mounting":
        """Return the mounting with bifacial rows. A tracker and its rows share one gcr."""
        tracker = self.tracker
        if tracker and "gcr" in given and not self.tracker_has_gcr:
            tracker = replace(tracker, gcr=given["gcr"])
        rows = BifacialRows.of(bifaciality, given, tracker.gcr if tracker else None, from_file)
        return replace(self, tracker=tracker, rows=rows)

    def check_for_site(self) -> None:
        """Reject the plane ``tilted``, which is valid only for a table with angle columns."""
        if self.plane is Plane.TILTED and not (self.fixed or self.tracker or self.latitude_tilt):
            raise InputError(
                "`plane='tilted'` gives no tilt or azimuth, so it cannot be used for a site. Use "
                "fixed, fixed:TILT,AZIMUTH or single-axis",
                code="invalid-option",
            )

    def at(self, latitude: float) -> "Mounting":
        """Return the mounting with its tilt and azimuth set for a latitude."""
        self.check_for_site()
        if self.latitude_tilt:
            return replace(self, fixed=(abs(latitude), 180.0 if latitude >= 0 else 0.0))
        return self

    @property
    def description(self) -> str:
        return (
            f"{self._structure_description}, {self.rows.description}"
            if self.rows
            else self._structure_description
        )

    @property
    def _structure_description(self) -> str:
        if self.fixed:
            return "fixed tilt of {:.0f} degrees, azimuth {:.0f} degrees".format(*self.fixed)
        if self.tracker:
            backtracking = f"with backtracking at a ground coverage ratio of {self.tracker.gcr:.2f}"
            return (
                f"a north-south single-axis tracker that rotates up to {self.tracker.max_angle:g} "
                + (
                    "degrees, "
                    + (backtracking if self.tracker.backtrack else "without backtracking")
                )
            )
        return _DESCRIPTIONS[self.plane]

    def check_azimuth(self, latitude: float) -> None:
        """Warn if the plane faces the pole. PVsyst and PVGIS users may expect 0 to be south."""
        tilt, azimuth = self.fixed or (0.0, 0.0)
        poleward = np.cos(np.radians(azimuth)) * np.sign(latitude) > 0.5
        if tilt and poleward and abs(latitude) > 10:
            warn(
                "suspect-orientation",
                "",
                f"the plane {self.name} faces away from the equator. Check the azimuth: 0 is "
                "north and 180 is south",
            )

    def orientation(self, zenith: Array, azimuth: Array) -> tuple[Array, Array]:
        """Return the surface tilt and azimuth in degrees, for solar positions above the horizon."""
        if self.tracker:
            angles = pvlib.tracking.singleaxis(zenith, azimuth, **asdict(self.tracker))
            return angles["surface_tilt"], angles["surface_azimuth"]
        assert self.fixed is not None
        tilt, orientation = self.fixed
        return np.full_like(zenith, tilt), np.full_like(zenith, orientation)


def parse_mounting(name: str) -> Mounting:
    """Parse a plane name such as ``fixed:30,180``. The result does not depend on the site."""
    plane = plane_of(name)
    kind, colon, options = name.partition(":")
    if kind == "single-axis":
        given = _parse_tracker_options(name, options)
        return Mounting(name, plane, tracker=Tracker(**given), tracker_has_gcr="gcr" in given)
    if not colon:
        return Mounting(name, plane, latitude_tilt=kind == "fixed")
    if options.count(",") != 1:
        raise InputError(
            f"the plane {name!r} needs a tilt and an azimuth. Write fixed:TILT,AZIMUTH, for "
            "example fixed:30,180 to face south",
            code="invalid-option",
        )
    tilt, azimuth = options.split(",")
    return Mounting(
        name,
        plane,
        fixed=(
            _parse_number_in_range(name, "the tilt", tilt, 0.0, 180.0),
            # Negative azimuths are rejected, because they come from tools in which 0 is south.
            _parse_number_in_range(
                name, "the azimuth (north 0, east 90, south 180)", azimuth, 0.0, 360.0
            ),
        ),
    )


def _parse_tracker_options(name: str, options: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for option in filter(None, options.split(",")):
        key, _, text = (part.strip().lower() for part in option.partition("="))
        if key not in _TRACKER_LIMITS:
            raise unknown_name("single-axis option", key, _TRACKER_LIMITS)
        if key == "backtrack":
            text = _BOOLEAN_WORDS.get(text, text)
            if text not in ("0", "1"):
                raise InputError(
                    f"in the plane {name!r}, backtrack must be true or false", code="invalid-option"
                )
            given[key] = text == "1"
        else:
            given[key] = _parse_number_in_range(name, key, text, *_TRACKER_LIMITS[key])
    return given


def _parse_number_in_range(name: str, quantity: str, text: str, low: float, high: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if not low <= value <= high:
        raise InputError(
            f"in the plane {name!r}, {quantity} must be a number from {low:g} to {high:g}, not "
            f"{text!r}",
            code="invalid-option",
        )
    return value
