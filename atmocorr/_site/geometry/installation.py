"""A module as it is installed at a site: its mounting, its ground, and how it is monitored."""

from dataclasses import dataclass, replace

from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds


@dataclass(frozen=True)
class Installation:
    """Devices with equal installations share their time steps and their spectra."""

    mounting: Mounting
    grounds: Grounds = NO_GROUNDS  # Under the array and around it.
    sensor: Device | None = None  # A reference cell in the plane. Its reading is the weight.
    cell_temperature: float | str | None = None  # In degrees C or "weather", if the user gave one.

    @property
    def plane(self) -> Plane:
        return self.mounting.plane

    @property
    def description(self) -> str:
        against = f", against a {self.sensor.name} reference cell" if self.sensor else ""
        return self.mounting.description + against

    def at(self, latitude: float) -> "Installation":
        """Return the installation with the tilt and azimuth that it has at a latitude."""
        return replace(self, mounting=self.mounting.at(latitude))

    def front_only(self) -> "Installation":
        """Return the installation without a rear face."""
        return replace(self, mounting=replace(self.mounting, rows=None))
