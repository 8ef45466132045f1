"""Draw the manual's first picture: python scripts/make_readme_figure.py."""

import io
import warnings
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import atmocorr
from atmocorr import plot

OUTPUT = Path(__file__).parent.parent / "docs" / "images" / "monthly_gains.png"
DEVICES = ("mono-si", "cdte", "gainp-gainas-ge")


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        predictions = {name: atmocorr.predict("sample", name) for name in DEVICES}

    figure = Figure((9.6, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1.25, 1), gridspec_kw={"wspace": 0.06})
    plot.monthly_gains(predictions.values(), ax=left)
    plot.hourly_gains(predictions["cdte"], ax=right)
    left.set_title("By month, at the simulated sample site (clear sky)", loc="left", fontsize=11)
    right.set_title("By hour, for cdte", loc="left", fontsize=11)

    figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
    OUTPUT.parent.mkdir(exist_ok=True)
    Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        OUTPUT, optimize=True
    )


if __name__ == "__main__":
    main()
