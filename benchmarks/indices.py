"""Compare the speed of the spectral indices with pvlib, and check published findings."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pvlib

from atmocorr import DataWarning, indices, load_device, read_spectra
from atmocorr._api.resolve import resolve_law
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._io.sites import read_resource
from atmocorr._models.fitting.ape_law import fitted_law
from atmocorr._site.annual.ape import monthly_ape_tables
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._site.timeline import site_timeline
from benchmarks.measuring import Figure, reference_data, seconds

SPECTRA = 100_000
# One file for each site that has a year of data.
SITES = (
    "v3_allpoints_Sao_Paulo_2017.lev20",
    "v3_allpoints_Itajuba_2015.lev20",
    "v3_allpoints_Cachoeira_Paulista_2019.lev15",
    "v3_daily_CEILAP-BA_1999-2024.lev15",
    "v3_daily_Rio_Branco_2000-2024.lev15",
    "v3_monthly_Dushanbe.lev20",
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_web_daily_CalTech.csv",
)
# The laws of Sevillano et al. 2023 ("the paper"), each with the most similar library device.
DEVICES = {
    "a-si": "a-si",
    "perovskite": "perovskite",
    "cdte": "cdte",
    "cigs-2": "cigs",
    "sc-si": "mono-si",
    "cigs-1": "cigs",
}
BANDGAPS = np.arange(0.8, 1.51, 0.05)


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        yield from _speed()
        yield from _extension()
        yield from _laws()
        yield from _uniqueness()


def _speed() -> Iterator[Figure]:
    reference = pvlib.spectrum.get_reference_spectra()["global"]
    response = pvlib.spectrum.get_example_spectral_response()
    random = np.random.default_rng(0)

    def noisy(spectrum: pd.Series) -> pd.DataFrame:
        values = random.uniform(0.5, 1.0, (SPECTRA, len(spectrum))) * spectrum.to_numpy()
        return pd.DataFrame(values, columns=spectrum.index)

    def compare_speed(name: str, ours, theirs, *, target: bool = True) -> Figure:
        mine, peer = seconds(ours, theirs)
        return Figure(
            f"{name}, {SPECTRA:,} spectra",
            f"{mine:.3f} s, {peer / mine:.1f} times as fast",
            f"pvlib {peer:.2f} s",
            "5 times as fast" if target else "",
            peer / mine >= 5 if target else None,
        )

    short = noisy(reference.loc[350:1050])
    yield compare_speed(
        "APE on 751 wavelengths",
        lambda: indices.average_photon_energy(short),
        lambda: pvlib.spectrum.average_photon_energy(short),
    )
    yield compare_speed(
        "mismatch on the same spectra, extended to 280-4000 nm (pvlib does not extend)",
        lambda: indices.mismatch_factor(short, response),
        lambda: pvlib.spectrum.calc_spectral_mismatch_field(response, short),
        target=False,
    )
    full_range = noisy(reference)
    yield compare_speed(
        "mismatch on G173's 2,002 wavelengths",
        lambda: indices.mismatch_factor(full_range, response),
        lambda: pvlib.spectrum.calc_spectral_mismatch_field(response, full_range),
    )


def _extension() -> Iterator[Figure]:
    stored = np.load(reference_data() / "reference" / "disort_spectra.npz")
    measured, _ = read_spectra(reference_data() / "measured/spectra/roodeplaat_asd_ghi_381.csv")
    tilted, direct = (
        pd.DataFrame(stored[name], columns=stored["wavelength"]) for name in ("poa_global", "dni")
    )
    for name, full_range, device, reference in (
        ("libRadtran, tilted", tilted, "mono-si", "global"),
        ("libRadtran, direct", direct, "gainp-gainas-ge", "direct"),
        ("Roodeplaat, measured", measured, "mono-si", "global"),
    ):
        truth, irradiance = (
            indices.spectral_factor(full_range, device),
            indices.irradiance(full_range),
        )
        for last in (900, 1050, 1700):
            errors = []
            for method in ("water-band", "martin-ruiz"):
                cut, _ = indices.extend(
                    full_range.loc[:, 350:last], reference=reference, method=method
                )
                error = indices.spectral_factor(cut, device) - truth
                errors.append(
                    f"{method} {indices.weighted_average(error**2, irradiance) ** 0.5:.4f}"
                )
            yield Figure(f"RMS error of SF from 350-{last} nm: {name}, {device}", *errors)


def _laws() -> Iterator[Figure]:
    library_devices = {name: load_device(name) for name in DEVICES.values()}
    devices = [*library_devices.values(), *map(indices.step_device, BANDGAPS)]
    engine, folder = load_engine(), reference_data() / "aeronet"
    timelines = [
        site_timeline(read_resource(folder / name, None, {}), Installation(parse_mounting("fixed")))
        for name in SITES
    ]
    full_range = [monthly_ape_tables(timeline, engine, devices) for timeline in timelines]
    yield from _compare_fitted_laws("full spectra", full_range, library_devices, devices)
    paper_tables = [
        monthly_ape_tables(timeline, engine, devices, as_sevillano=True) for timeline in timelines
    ]
    yield from _compare_fitted_laws(
        "the paper's processing", paper_tables, library_devices, devices
    )


def _compare_fitted_laws(processing: str, by_site, library_devices, devices) -> Iterator[Figure]:
    months = [pd.concat(tables) for tables in zip(*by_site, strict=True)]
    lines = [
        fitted_law(table, device, "tilted", {}).lines[0]
        for table, device in zip(months, devices, strict=True)
    ]

    def describe_line(line) -> str:
        return (
            f"{line.slope:.3f} APE {line.intercept:+.3f} +-{line.half_interval:.4f}, "
            f"RSE {line.rse:.4f}, r {line.r:.3f}"
        )

    for law, name in DEVICES.items():
        position = list(library_devices).index(name)
        published, table = (
            resolve_law(law, library_devices[name], Plane.TILTED).lines[0],
            months[position],
        )
        error = published.predict(table["ape"])["smm"] - table["smm"]
        yield Figure(
            f"{processing}: law for {name} on {len(table)} simulated months, "
            f"compared with the paper's {law}",
            describe_line(lines[position]),
            f"{describe_line(published)}; {np.mean(error.abs() <= published.half_interval):.0%} of "
            f"the months within its interval, bias {error.mean():+.4f}",
        )
    slopes = np.array([line.slope for line in lines[len(library_devices) :]])
    last = np.flatnonzero(slopes < 0)[-1]
    crossing = np.interp(0.0, slopes[last : last + 2], BANDGAPS[last : last + 2])
    yield Figure(
        f"{processing}: bandgap at which an ideal device's slope turns positive",
        f"{crossing:.2f} eV",
        "the paper: about 1.2 eV",
    )


def _uniqueness() -> Iterator[Figure]:
    path = reference_data() / "measured/spectra/granada_daylight.mat"
    spectra, _ = read_spectra(path, wavelengths=np.arange(300, 1101, 5))
    for name, rows in (
        ("all", spectra),
        ("at least 50 W/m2", spectra[indices.irradiance(spectra) >= 50]),
    ):
        table = indices.ape_uniqueness(rows).query("spectra >= 30")
        central = (table["low"] >= 450) & (table["high"] <= 900)
        yield Figure(
            f"largest CV among {len(rows):,} Granada spectra ({name}), in "
            f"{table['ape'].nunique()} bins of 30 or more",
            f"{table.loc[central, 'cv'].max():.1f} % in 450-900 nm, "
            f"{table.loc[~central, 'cv'].max():.1f} % outside; SD {table['sd'].max():.2f} %",
            "the paper, direct at Jaen: 3.5 %, 13 %; SD 0.39 %",
        )
