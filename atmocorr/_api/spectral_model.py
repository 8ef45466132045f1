"""A spectral model for pvlib's ModelChain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pvlib.modelchain import ModelChain

from atmocorr._api.load_device import DeviceLike
from atmocorr._api.options import (
    SiteOptions,
    check_rear_of_thin_films,
    reading_options,
    resolve_module,
    row_geometry,
)
from atmocorr._api.resolve import resolve_model
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, counted, replay_warnings
from atmocorr._files import PathLike
from atmocorr._io.ground import GroundLike, read_grounds
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import AtmosphereOption, ColumnNames, check_options
from atmocorr._io.sites import read_resource
from atmocorr._io.table import Zone
from atmocorr._models.protocol import Model, check_sun
from atmocorr._site.model_chain import (
    array_modifier,
    array_rows,
    chain_site,
    check_chain_timestamps,
)
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.grounds import Grounds
from atmocorr._spectra.suns import SITE_SUN


def spectral_model(
    source: Inputs,
    device: Device | PathLike | Sequence[Device | PathLike],
    *,
    model: Model | PathLike | None = None,
    site: str | None = None,
    aerosol: str | None = None,
    aod: AtmosphereOption | None = None,
    alpha: AtmosphereOption | None = None,
    water: AtmosphereOption | None = None,
    albedo: AtmosphereOption | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    timezone: Zone | None = None,
    date_order: str | None = None,
    columns: ColumnNames | None = None,
    cell_temperature: float | str | None = None,
    basis: str | None = None,
    bifaciality: float | None = None,
    gcr: float | None = None,
    height: float | None = None,
    pitch: float | None = None,
    sensor: DeviceLike | None = None,
    ground: GroundLike = None,
    surroundings: GroundLike = None,
    sun: str | None = None,
) -> Callable[[ModelChain], ModelChain]:
    """Return a ``spectral_model`` for `pvlib.modelchain.ModelChain`.

    The ModelChain's solar position, mounts and irradiance give each array's plane and the clouds.
    Its albedo is also used, unless it is 0.25 (pvlib's default) or 0 (a missing value in a weather
    file). In those cases the albedo is chosen as in `predict`.

    All arrays are in rows if a device is bifacial, or if ``gcr``, ``height`` or ``pitch`` is given.
    The rows take ``gcr`` from a tracker mount, and ``height`` from the mount's ``module_height`` if
    it has one.

    Parameters
    ----------
    source : path, DataFrame, a list of them, or (data, site)
        The aerosol and precipitable water, as in `predict`. It is needed even if the ModelChain's
        weather has both, because ModelChain drops unknown columns. A DataFrame without ``latitude``
        is assumed to be at the ModelChain's location.
    device : str, path, Device, or a list of them
        One device for all arrays, or a list with one device for each array.
    model : str, path or model, optional
        A published coefficient set, a form, a file from `fit` or an engine. The default is the
        built-in engine.
    site : str, optional
        The name of the site to use, if the files contain several sites.
    aerosol : {"spectral", "angstrom"}, optional
        The aerosol model. The default is ``"spectral"``. See `read_aeronet`.
    aod, alpha, water : float, 12 floats, path or Series, optional
        AOD at 500 nm, Angstrom exponent and precipitable water (cm), used where the files have
        none. The default exponent depends on the deserts nearby, unless ``alpha="rural"``.
    albedo : float, 12 floats, path or Series, optional
        The broadband albedo of the ground, from 0 to 1. It replaces the files' albedo.
    latitude, longitude, elevation : float, optional
        Degrees north, degrees east and metres. By default they are read from the files.
    timezone : str or float, optional
        An IANA name or an offset from UTC in hours. By default it is read from the files.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. It is needed only if the dates are ambiguous.
    columns : dict, optional
        Column names that are not recognised, as in ``{"precipitable_water": "PWV[mm]"}``.
    cell_temperature : float or "weather", optional
        In degrees C (default 25). ``"weather"`` calculates it for each time step.
    basis : {"current", "power"}, optional
        Whether SF is a ratio of short-circuit current (the default) or of maximum power.
    bifaciality : float, optional
        Rear efficiency divided by front efficiency, 0 to 1. The default is the device's value, or
        0.
    gcr, height, pitch : float, optional
        Ground coverage ratio, height (m) and spacing (m) of the rows. See `predict` for
        defaults.
    sensor : str, path or Device, optional
        A reference cell. Gains are then relative to its reading, not to broadband irradiance.
    ground, surroundings : str, 12 str, path or Series, optional
        The surface under the array and around it. `predict` describes a site's default.
    sun : {"tsis-1", "g173"}, optional
        The extraterrestrial spectrum of the built-in engine. The default is ``"tsis-1"``.

    Returns
    -------
    callable
        A function that sets ``results.spectral_modifier`` to a Series, or to a tuple of Series for
        several arrays. The modifier is 1 at night. It is never NaN, because pvlib would turn NaN
        into zero power.

    Raises
    ------
    InputError
        If a file or an option is invalid, or if the device is a concentrator.

    References
    ----------
    M. Theristis et al. 2016, equations 5 and 6. :doi:`10.1109/JPHOTOV.2016.2606702`

    Examples
    --------
    >>> import atmocorr
    >>> import pandas as pd
    >>> from pvlib import location, modelchain, pvsystem
    >>> _, site = atmocorr.read_aeronet("sample")
    >>> place = location.Location(site["latitude"], site["longitude"], altitude=site["elevation"])
    >>> system = pvsystem.PVSystem(
    ...     surface_tilt=30,
    ...     module_parameters={"pdc0": 400, "gamma_pdc": -0.003},
    ...     inverter_parameters={"pdc0": 400},
    ...     temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
    ... )
    >>> model = atmocorr.spectral_model("sample", "cdte")
    >>> chain = modelchain.ModelChain(system, place, aoi_model="physical", spectral_model=model)
    >>> times = pd.date_range("2021-06-21", periods=24, freq="h", tz="UTC")
    >>> chain = chain.run_model(place.get_clearsky(times, model="simplified_solis"))
    >>> round(float(chain.results.spectral_modifier.median()), 1)
    1.0
    """
    options = SiteOptions(
        site=site,
        aerosol=aerosol,
        aod=aod,
        alpha=alpha,
        water=water,
        albedo=albedo,
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
        timezone=timezone,
        date_order=date_order,
        columns=columns,
        cell_temperature=cell_temperature,
        basis=basis,
        bifaciality=bifaciality,
        gcr=gcr,
        height=height,
        pitch=pitch,
        sensor=sensor,
        ground=ground,
        surroundings=surroundings,
        sun=sun,
    )
    requested: Sequence[Any] = device if isinstance(device, list | tuple) else [device]
    devices = [resolve_module(item, Plane.TILTED, options)[0] for item in requested]
    check_rear_of_thin_films(devices, options)
    for array_device in devices:
        if array_device.plane == Plane.DIRECT:
            raise InputError(
                f"{array_device.name} is a concentrator, which uses only direct irradiance, but "
                "ModelChain models flat-plate modules. Use spectral_factor with `plane='direct'`",
                code="model-not-applicable",
            )
    grounds = read_grounds(options)
    models = [
        resolve_model(model, array_device, Plane.TILTED, grounds=grounds, sun=sun or SITE_SUN)
        for array_device in devices
    ]
    for array_model, array_device in zip(models, devices, strict=True):
        array_model.check(array_device, Plane.TILTED)
        check_sun(array_model.name, array_model.capabilities, sun)
    reading = reading_options(options)
    check_options(reading)
    if isinstance(source, pd.DataFrame) and options.get("latitude") is None:
        return _ChainModel(source, options, devices, models, grounds)
    return _ChainModel(read_resource(source, None, reading), options, devices, models, grounds)


@dataclass(frozen=True, eq=False)
class _ChainModel:
    """The callable that ModelChain runs as its spectral model."""

    source: Resource | pd.DataFrame  # A DataFrame is read once the chain's location is known.
    options: SiteOptions
    devices: list[Device]
    models: list[Model]
    grounds: Grounds

    def __call__(self, chain: ModelChain) -> ModelChain:
        array_count, resource = len(chain.system.arrays), self.source
        if len(self.devices) not in (1, array_count):
            raise InputError(
                f"{len(self.devices)} devices were given for {counted(array_count, 'array')}. Give "
                "one device, or one for each array",
                code="inconsistent-inputs",
            )
        if isinstance(resource, pd.DataFrame):
            site = chain_site(chain)
            position = {"latitude": site.latitude, "longitude": site.longitude}
            data_and_site = resource, {**position, "elevation": site.elevation}
            resource = read_resource(data_and_site, None, reading_options(self.options))
        replay_warnings(resource.diagnostics)
        check_chain_timestamps(chain)
        modifiers = tuple(self._modifier(chain, index, resource) for index in range(array_count))
        # pvlib also uses a tuple for a single array, if the weather was given as a tuple.
        as_tuple = isinstance(chain.results.total_irrad, tuple)
        chain.results.spectral_modifier = modifiers if as_tuple else modifiers[0]
        return chain

    def _modifier(self, chain: ModelChain, index: int, resource: Resource) -> pd.Series:
        device_index = index if len(self.devices) > 1 else 0
        device, geometry, rows = self.devices[device_index], row_geometry(self.options), None
        if geometry or any(each.bifaciality for each in self.devices):
            from_file = self.options.get("bifaciality") is None
            rows = array_rows(chain.system.arrays[index].mount, device, geometry, from_file)
        model, cell_temperature = self.models[device_index], self.options.get("cell_temperature")
        sun = self.options.get("sun") or SITE_SUN
        return array_modifier(
            chain, index, resource, device, model, rows, self.grounds, cell_temperature, sun
        )
