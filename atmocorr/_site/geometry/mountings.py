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
from atmocorr._models.bifacial_irradiance import BIFACIALITY, FRONT_VIEWS, REAR_VIEWS, Views

_TRACKER_LIMITS = {
    "max_angle": (0.0, 90.0),
    "backtrack": (0.0, 1.0),
    "gcr": (0.01, 1.0),
    "axis_tilt": (-90.0, 90.0),
    "axis_azimuth": (0.0, 360.0),
    "cross_axis_tilt": (-89.0, 89.0),
}
_BOOLEAN_WORDS = {"true": "1", "yes": "1", "on": "1", "false": "0", "no": "0", "off": "0"}

# The allowed geometry of rows. Lengths are in metres.
ROW_LIMITS = {"gcr": (0.01, 1.0), "height": (0.05, 30.0), "pitch": (0.2, 300.0)}
_DEFAULT_FIXED_GCR, _DEFAULT_HEIGHT, _DEFAULT_ROW_WIDTH = 0.35, 1.5, 2.1

_DESCRIPTIONS = {
    Plane.DIRECT: "direct normal irradiance only, as for a concentrator",
    Plane.HORIZONTAL: "horizontal",
    Plane.TWO_AXIS: "a two-axis tracker",
}


@dataclass(frozen=True)
class Tracker:
    """A single-axis tracker, with the names and defaults of `pvlib.tracking.singleaxis`."""

    max_angle: float = 90.0
    backtrack: bool = True
    gcr: float = 2.0 / 7.0
    axis_tilt: float = 0.0  # A positive tilt is downward in the direction of `axis_azimuth`.
    axis_azimuth: float = 0.0
    cross_axis_tilt: float = 0.0

    @property
    def description(self) -> str:
        is_north_south = self.axis_azimuth % 180 == 0
        axis = []
        if self.axis_tilt or self.cross_axis_tilt or not is_north_south:
            axis = [
                f"axis azimuth {self.axis_azimuth:g} degrees",
                f"axis tilt {self.axis_tilt:g} degrees",
                f"cross-axis tilt {self.cross_axis_tilt:g} degrees",
            ]
        backtracking = (
            f"with backtracking at a ground coverage ratio of {self.gcr:.2f}"
            if self.backtrack
            else "without backtracking"
        )
        kind = "north-south single-axis" if is_north_south else "single-axis"
        rotation = f"a {kind} tracker that rotates up to {self.max_angle:g} degrees"
        return ", ".join([rotation, backtracking, *axis])

    @property
    def rest_orientation(self) -> tuple[float, float]:
        """The surface tilt and azimuth at a rotation of 0, in degrees."""
        return abs(self.axis_tilt), self.axis_azimuth + (180.0 if self.axis_tilt < 0 else 0.0)


@dataclass(frozen=True)
class ModuleRows:
    """Infinitely long rows of modules. Names follow `pvlib.bifacial.infinite_sheds`."""

    bifaciality: float  # It is 0 for a monofacial module.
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
    ) -> "ModuleRows":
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
        geometry = (
            f"row height {self.height:g} m, pitch {self.pitch:.3g} m, "
            f"ground coverage ratio {self.gcr:.2f}"
        )
        if self.bifaciality:
            return f"bifacial (bifaciality {self.bifaciality:g}, {geometry})"
        return f"monofacial in rows ({geometry})"

    def with_views(self, conditions: pd.DataFrame, beam_limit: Array | None = None) -> pd.DataFrame:
        """Add the view factors of the front and any rear, for `_models.bifacial_irradiance`.

        ``beam_limit`` comes from `beam_limit_on_slope`.
        """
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
        zenith = column(conditions, "apparent_zenith")
        views = dict(zip(FRONT_VIEWS, self._views(tilt, azimuth, zenith, beam_limit), strict=True))
        if self.bifaciality:
            rear = self._views(180 - tilt, (azimuth + 180) % 360, zenith, beam_limit)
            views[BIFACIALITY] = np.full(len(conditions), self.bifaciality)
            views.update(zip(REAR_VIEWS, rear, strict=True))
        return conditions.assign(**views)

    def _views(self, tilt: Array, azimuth: Array, zenith: Array, beam_limit: Array | None) -> Views:
        """Return the view factors of a face. ``azimuth`` is relative to the sun's."""
        zeros, ones = np.zeros(len(zenith)), np.ones(len(zenith))
        angles = (tilt, azimuth, zenith, zeros)
        geometry = (*angles, self.gcr, self.height, self.pitch)
        # pvlib's result is linear in DNI and DHI, so a unit input gives the view factors.
        beam = infinite_sheds.get_irradiance_poa(*geometry, ones, zeros, ones, albedo=1.0)
        sky = infinite_sheds.get_irradiance_poa(*geometry, ones, ones, zeros, albedo=1.0)
        unshaded_beam = pvlib.irradiance.beam_component(*angles, ones)
        return Views(
            beam=beam["poa_direct"]
            if beam_limit is None
            else np.minimum(unshaded_beam, beam_limit),
            sky=sky["poa_sky_diffuse"],
            ground_beam=beam["poa_ground_diffuse"],
            ground_sky=sky["poa_ground_diffuse"],
            unshaded_beam=unshaded_beam,
            unshaded_sky=pvlib.irradiance.isotropic(tilt, ones),
        )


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
    rows: ModuleRows | None = None  # None for a single unshaded module.

    def in_rows(
        self, bifaciality: float, given: Mapping[str, float], from_file: bool
    ) -> "Mounting":
        """Return the mounting with rows. A tracker and its rows share one gcr."""
        tracker = self.tracker
        if tracker and "gcr" in given and not self.tracker_has_gcr:
            tracker = replace(tracker, gcr=given["gcr"])
        rows = ModuleRows.of(bifaciality, given, tracker.gcr if tracker else None, from_file)
        return replace(self, tracker=tracker, rows=rows)

    @property
    def has_rear_face(self) -> bool:
        return self.rows is not None and self.rows.bifaciality > 0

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
            return self.tracker.description
        return _DESCRIPTIONS[self.plane]

    def check_azimuth(self, latitude: float) -> None:
        """Warn if the plane faces the pole. PVsyst and PVGIS users may expect 0 to be south."""
        tilt, azimuth = self.tracker.rest_orientation if self.tracker else self.fixed or (0.0, 0.0)
        poleward = np.cos(np.radians(azimuth)) * np.sign(latitude) > 0.5
        if tilt and poleward and abs(latitude) > 10:
            angle = "axis_azimuth" if self.tracker else "the azimuth"
            warn(
                "suspect-orientation",
                "",
                f"the plane {self.name} faces away from the equator. Check {angle}: 0 is "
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


def beam_limit_on_slope(tracker: Any, zenith: Array, azimuth: Array) -> Array | None:
    """Return the most beam per unit of DNI that a row on a slope can get, or None if it is level.

    The rows cannot collect more of the beam than the slope that they cover. ``tracker`` is a
    `Tracker`, a pvlib mount or None. The angles are the sun's.
    """
    if not any(getattr(tracker, angle, 0.0) for angle in ("axis_tilt", "cross_axis_tilt")):
        return None
    warn(
        "model-assumption",
        "",
        "the rows are on a slope. The shade of the beam includes the slope, but the views of the "
        "sky and the ground are those of level rows on level ground",
    )
    slope = pvlib.tracking.calc_surface_orientation(
        tracker.cross_axis_tilt, tracker.axis_tilt, tracker.axis_azimuth
    )
    on_slope = pvlib.irradiance.beam_component(
        slope["surface_tilt"], slope["surface_azimuth"], zenith, azimuth, 1.0
    )
    return on_slope / (tracker.gcr * np.cos(np.radians(tracker.cross_axis_tilt)))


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
