"""Run a model over a site's time steps, and build each device's result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Mask
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import (
    POWER,
    Power,
    calculate_power,
    can_calculate_power,
    missing_subcell_factors_error,
)
from atmocorr._engines import load_engine
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._models.ape import ApeLaw
from atmocorr._models.cell_temperature import check_temperatures
from atmocorr._models.protocol import Model, check_ground, check_rear, check_sun, conditions_for
from atmocorr._models.simulated import factors_from_currents, uses_default_engine
from atmocorr._site.annual.ape import site_ape
from atmocorr._site.annual.assessment import Assessment
from atmocorr._site.annual.circumsolar import site_circumsolar
from atmocorr._site.annual.energy import site_energy
from atmocorr._site.annual.result import Details, Gain, SiteFacts, SiteResult, Steps
from atmocorr._site.annual.spectra import SiteSpectraSource
from atmocorr._site.averages import average, yearly_averages
from atmocorr._site.geometry.bifacial import FaceGains, check_bifacial_module, face_gains
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.components import atmosphere_changes, combine
from atmocorr._site.uncertainty.estimate import Climatology, Estimate, Sampling
from atmocorr._site.uncertainty.ground import check_ground_range
from atmocorr._site.uncertainty.intervals import Budget, Interval, Intervals
from atmocorr._site.uncertainty.periods import YEAR
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis, causes
from atmocorr._spectra.suns import SUNS


def site_results(site: Assessment, model: Model, devices: Sequence[Device]) -> list[SiteResult]:
    """Return a result for each device. The model's spectra are calculated once for all devices."""
    site.check_water(model.inputs)
    timeline = site.timeline
    if (conditions := conditions_for(model, timeline.conditions)) is not timeline.conditions:
        timeline = replace(timeline, conditions=conditions)
    if uses_default_engine(model) and timeline.currents.keys() >= set(devices):
        currents = [timeline.currents[device] for device in devices]
        factors = factors_from_currents(load_engine(), conditions, currents)
        sensitivity = SensitivityAnalysis(timeline, model, devices, known_factors=factors)
    else:
        factors = model.evaluate(conditions, devices, timeline.plane)
        sensitivity = SensitivityAnalysis(timeline, model, devices)
    faces = face_gains(model, conditions, timeline.weight, devices)
    sampling = _sampling(site)
    return [
        _DeviceRun(site, sensitivity, sampling, position, *parts).result()
        for position, parts in enumerate(zip(factors, faces, strict=True))
    ]


def ape_law_result(site: Assessment, law: ApeLaw, device: Device) -> SiteResult:
    """Return the spectral mismatch that an APE law gives for the site's monthly and annual APE."""
    if device.basis != "current":
        raise InputError(
            f"`basis='power'` does not apply to {law.name}, because an APE law gives only the "
            "gain in short-circuit current",
            code="option-not-applicable",
        )
    site.check_water(ENGINE_INPUTS)
    timeline = site.timeline
    ape = site_ape(timeline, load_engine())
    ape_values = np.array([*ape.monthly, ape.period, ape.annual or np.nan])
    table = law.predict(ape_values)
    *monthly, period, annual = table["smm"]
    left_out = ("all errors except the scatter of the data that the APE law was fitted to",)
    *monthly_intervals, period_interval, annual_interval = (
        None if np.isnan(margin) else Interval({"model": margin}, left_out)
        for margin in table["upper"] - table["smm"]
    )
    with collect_warnings() as diagnostics:
        replay_warnings(site.diagnostics)
        law.check(device, timeline.plane)
        law.check_range(ape_values)
        check_rear(law.name, law.capabilities, timeline.conditions)
    gain = Gain(
        period,
        annual if timeline.has_year else None,
        np.array(monthly),
        intervals=Intervals(annual_interval, period_interval, tuple(monthly_intervals)),
    )
    return SiteResult(
        facts=site.facts,
        device=device,
        model=law.name,
        model_description=law.describe(timeline.plane),
        basis="current",
        gains={"current": gain},
        details=Details(ape=ape),
        diagnostics=tuple(diagnostics),
        spectra_source=SiteSpectraSource(timeline, load_engine()),
        sampling=_sampling(site),
    )


@dataclass(frozen=True, eq=False)
class _DeviceRun:
    """A model's output for one device at one site, from which the device's result is built."""

    site: Assessment
    sensitivity: SensitivityAnalysis
    sampling: Sampling
    position: int
    factors: Factors
    faces: FaceGains | None

    @property
    def device(self) -> Device:
        return self.sensitivity.devices[self.position]

    def result(self) -> SiteResult:
        site, model, timeline = self.site, self.sensitivity.model, self.site.timeline
        if not np.isfinite(average(timeline, self.factors.sf).period):
            raise InputError(
                f"the model {model.name} gave no result for any time step at {timeline.site.name}",
                code="no-usable-data",
            )
        steps = self._steps_by_basis()
        budgets = {basis: Budget.of(self._estimate(steps[basis])) for basis in steps}
        return SiteResult(
            facts=_with_model_sun(site, model),
            device=self.device,
            model=model.name,
            model_description=model.describe(timeline.plane),
            basis=self.device.basis,
            gains={basis: self._gain(steps[basis], budgets[basis]) for basis in steps},
            details=self._details(steps[POWER].power if POWER in steps else None),
            diagnostics=self._diagnostics(steps[self.device.basis]),
            steps=steps[self.device.basis],
            spectra_source=SiteSpectraSource(timeline, model.capabilities.engine or load_engine()),
            sampling=self.sampling,
            power_budget=budgets.get(POWER),
        )

    def _steps_by_basis(self) -> dict[str, Steps]:
        """Return the time steps for each basis (current, power) that the model can calculate."""
        timeline, factors, device = self.site.timeline, self.factors, self.device
        steps = {factors.basis: Steps(timeline, factors, self.site.resource)}
        if can_calculate_power(factors, device):
            power = calculate_power(factors, device, timeline.plane, timeline.irradiance)
            steps[POWER] = Steps(
                replace(timeline, efficiency=np.nan_to_num(power.reference_efficiency)),
                replace(factors, device_sf=power.sf, basis=POWER),
                self.site.resource,
                power,
            )
        elif device.basis == POWER:
            raise missing_subcell_factors_error(device)
        return steps

    def _gain(self, steps: Steps, budget: Budget) -> Gain:
        timeline, sf = steps.timeline, steps.factors.sf
        averages = average(timeline, sf)
        yearly = {} if self.site.is_typical_year else yearly_averages(timeline, sf)
        return Gain(
            averages.period,
            averages.annual,
            averages.monthly,
            yearly,
            self._causes(averages.overall, steps.factors.basis),
            budget.intervals(len(yearly)),
        )

    def _causes(self, sf: float, basis: str) -> dict[str, float]:
        """Split a gain into its causes. The remainder is attributed to air mass."""
        parts = {
            name: float(part[self.position])
            for name, part in self.sensitivity.shared(causes).items()
        }
        if basis != self.factors.basis:
            parts["circuit"] = sf - average(self.site.timeline, self.factors.sf).overall
        return {"air_mass": sf - 1 - sum(parts.values()), **parts}

    def _estimate(self, steps: Steps) -> Estimate:
        weather = self.site.resource.weather
        return Estimate(
            self.sensitivity,
            self.position,
            steps.factors.basis,
            steps.timeline,
            steps.factors.sf,
            self.sampling,
            split_from_poa=weather is not None and weather.has_only_poa,
        )

    def _details(self, power: Power | None) -> Details:
        timeline, limiting = self.site.timeline, self.factors.limiting()
        return Details(
            limiting={
                name: timeline.share(np.asarray(limiting == name))
                for name in (() if limiting is None else self.factors.subcells)
            },
            extrapolated_share=timeline.share(self.factors.extrapolated),
            faces=self.faces,
            circumsolar=site_circumsolar(timeline),
            energy=site_energy(timeline, self.device, self.factors, power) if power else None,
        )

    def _diagnostics(self, steps: Steps) -> tuple[Diagnostic, ...]:
        model, device, timeline = self.sensitivity.model, self.device, self.site.timeline
        failed = ~np.isfinite(self.factors.sf) & (timeline.weight > 0)
        with collect_warnings() as diagnostics:
            replay_warnings(self.site.diagnostics)
            model.check(device, timeline.plane)
            check_ground(model, timeline.conditions, timeline.plane)
            check_ground_range(self.sensitivity, self.position)
            check_bifacial_module(device, timeline.mounting.rows)
            check_rear(model.name, model.capabilities, timeline.conditions)
            check_sun(model.name, model.capabilities, timeline.installation.requested_sun)
            check_temperatures(model, timeline.conditions, device)
            if timeline.plane.beam_only and "aod500" in model.inputs:
                _check_measured_aerosol(self._estimate(steps))
            problems = {
                **self.factors.outside,
                "time steps without a model result were dropped": failed,
            }
            for problem, rows in problems.items():
                _warn_with_energy_share(model, problem, rows, timeline)
            if timeline.sky == "measured" and not (model.clouds or timeline.plane.beam_only):
                warn(
                    "clouds-ignored",
                    "",
                    f"the model {model.name} ignores the effect of clouds on the spectrum. The "
                    "weather data are used only to weight the time steps by energy",
                )
        return tuple(diagnostics)


def _with_model_sun(site: Assessment, model: Model) -> SiteFacts:
    """Return the site's facts, naming the sun that the model uses if it is not the site's."""
    site_sun = site.timeline.installation.sun
    if (sun := model.capabilities.sun(site_sun)) == site_sun:
        return site.facts
    text = f"{SUNS[sun]}, as in {model.name}" if sun else f"as in {model.name}"
    return replace(site.facts, origins={**site.facts.origins, "sun": text})


def _sampling(site: Assessment) -> Sampling:
    resource, record = site.resource, site.resource.records[0]
    has_daily_data = site.timeline.sky == "measured" or site.has_daily_data
    has_both = resource.station and resource.weather
    # The sampling error of published long-term means is part of their source's uncertainty.
    if not has_both or site.facts.climatology_share < 0.05 or record.is_climatology:
        return Sampling(has_daily_data)
    climatology = Climatology(site.station_timeline, record.averaging != "monthly")
    return Sampling(has_daily_data, climatology)


def _check_measured_aerosol(estimate: Estimate) -> None:
    """Warn that a concentrator's loss is uncertain without a sun photometer."""
    timeline = estimate.sensitivity.timeline
    if timeline.share(timeline.origins["aod500"].steps("measured", "climatology")) < 0.5:
        margin = combine(atmosphere_changes(estimate), estimate)[YEAR]
        warn(
            "unmeasured-aerosol",
            estimate.device.name,
            "a concentrator's loss depends on AOD, which was not measured here. The uncertainty "
            f"from AOD and precipitable water is +/-{100 * margin:.1f} percentage points, and "
            "more in dust or heavy haze. Get the AOD and Angstrom exponent from a sun photometer "
            f"within 100 km: `atmocorr.download(latitude={timeline.site.latitude:.2f}, "
            f"longitude={timeline.site.longitude:.2f}, start=DATE, end=DATE)`",
        )


def _warn_with_energy_share(model: Model, problem: str, steps: Mask, timeline: Timeline) -> None:
    if steps.any():
        share = timeline.share(steps)
        amount = f"{share:.1%}" if share >= 0.001 else "less than 0.1%"
        source = f"{model.name} on {timeline.mounting.name}"
        warn("outside-model-range", source, f"{problem}. This affects {amount} of the energy")
