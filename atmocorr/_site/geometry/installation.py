"""The installation of a module: its mounting, ground, irradiance sensor and cell temperature."""

from dataclasses import dataclass, replace

from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._site.geometry.mountings import Mounting
from atmocorr._spectra.grounds import NO_GROUNDS, Grounds
from atmocorr._spectra.suns import SITE_SUN


@dataclass(frozen=True)
class Installation:
    """How a module is installed. Devices with equal installations share time steps and spectra."""

    mounting: Mounting
    grounds: Grounds = NO_GROUNDS  # The ground under the array and around it.
    # A reference cell in the plane of the array. Its reading weights the time steps.
    sensor: Device | None = None
    cell_temperature: float | str | None = None  # In degrees C or "weather", if the user gave one.
    requested_sun: str | None = None  # The extraterrestrial spectrum, if the user chose one.
    acceptance: float | None = None  # A concentrator's acceptance half-angle, in degrees.

    @property
    def plane(self) -> Plane:
        return self.mounting.plane

    @property
    def sun(self) -> str:
        """The extraterrestrial spectrum at a site."""
        return self.requested_sun or SITE_SUN

    @property
    def description(self) -> str:
        sensor_text = f", relative to a {self.sensor.name} reference cell" if self.sensor else ""
        return self.mounting.description + sensor_text

    def at(self, latitude: float) -> "Installation":
        """Return the installation with its tilt and azimuth set for a latitude."""
        return replace(self, mounting=self.mounting.at(latitude))

    def front_only(self) -> "Installation":
        """Return the installation as a single module without a rear face."""
        return replace(self, mounting=replace(self.mounting, rows=None))
