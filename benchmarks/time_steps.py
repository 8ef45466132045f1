"""Compare the gains from longer time steps on clear days with those from 15-minute time steps."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

import atmocorr
from benchmarks.measuring import Figure, reference_data

RECORDS = (
    "v3_allpoints_Cachoeira_Paulista_2019.lev15",
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_web_daily_CalTech.csv",
    "v3_daily_CEILAP-BA_1999-2024.lev15",
    "v3_daily_Sao_Paulo_2000-2024.lev15",
)
# Planes that face a low sun depend most on the time steps after sunrise and before sunset.
CASES = (
    ("gainp-gainas-ge", "direct"),
    *(
        ("cdte", plane)
        for plane in ("fixed", "single-axis", "two-axis", "fixed:30,90", "fixed:55,90")
    ),
)


def _gains(record: Path, device: str, plane: str) -> list[np.ndarray]:
    """Return the annual gain, the monthly gains and the gains of single years, in percent."""
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        result = atmocorr.predict(record, device, plane=plane)
    tables = result.annual, result.monthly, result.yearly
    return [np.asarray(table["gain_percent"]) for table in tables]


def figures() -> Iterator[Figure]:
    for name in RECORDS:
        changes = []
        for case in CASES:
            ours = _gains(reference_data() / "aeronet" / name, *case)
            with patch("atmocorr._site.timeline.longest_stride", return_value=1):
                exact = _gains(reference_data() / "aeronet" / name, *case)
            changes.append([np.abs(a - b).max() for a, b in zip(ours, exact, strict=True)])
        annual, monthly, yearly = np.max(changes, axis=0)
        yield Figure(
            f"the largest change in gain, {name}",
            f"annual {annual:.3f} pp; a month {monthly:.3f} pp; a single year {yearly:.3f} pp",
            "15-minute time steps",
            "any year 0.02 pp; a month 0.1 pp",
            max(annual, yearly) <= 0.02 and monthly <= 0.1,
        )
