"""Draw the manual's diagram, and its plots of the tables in validation.md.

Run ``python docs/images/draw.py`` after a change to those tables. Each plot stores its data in its
PNG file, so that tests/test_docs.py can detect a plot that is out of date.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

FOLDER = Path(__file__).parent
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#e69f00", "#009e73", "#555555"


def read_table(*columns):
    """Return the table that has these columns. An empty first cell repeats the one above it."""
    page = (FOLDER.parent / "validation.md").read_text("utf-8")
    page = page.replace("\N{MINUS SIGN}", "-").replace("**", "")
    for text in re.findall(r"(?:^\|.*\n)+", page, re.MULTILINE):
        header, _, *rows = (re.split(r"\s*\|\s*", line)[1:-1] for line in text.splitlines())
        if set(columns) <= set(header):
            table = pd.DataFrame(rows, columns=header)
            return table.assign(**{header[0]: table[header[0]].where(lambda c: c != "").ffill()})
    raise ValueError(f"validation.md has no table with the columns {columns}")


def annual_gains():
    table = read_table("site and plane", "device", "measured", "builtin, 95 % interval")
    gain = table["builtin, 95 % interval"].str.split("±", expand=True).astype(float)
    return pd.DataFrame(
        {
            "gain": gain[0],
            "margin": gain[1],
            "published": table["measured"].str.split().str[-1].astype(float),
            "is_bound": table["measured"].str.startswith("up to"),
        }
    ).set_axis(table["site and plane"].str.split(",").str[0] + ", " + table["device"])


def cloud_errors():
    models = ["builtin", "First Solar", "PVSPEC", "no correction"]
    table = read_table("site and sky", *models).set_index("site and sky")
    table = table.loc[table["no correction"] != "", models].astype(float)
    return table.rename(index=lambda name: re.sub(r" \(.*\)", "", name))


def libradtran_errors():
    devices = ["a-Si", "CdTe", "perovskite", "silicon", "tandem", "triple junction"]
    table = read_table("plane", "engine", *devices).set_index(["plane", "engine"])
    return table[devices].astype(float)


def label_rows(ax, names):
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(color="0.9")
    ax.set_axisbelow(True)


def plot_rows(ax, table):
    """Plot one row of markers for each row of the table, with one marker for each model."""
    styles = zip(table, (BLUE, ORANGE, GREEN, GREY), "os^x", strict=False)
    for model, color, marker in styles:
        label = model.replace("builtin", "atmocorr")
        ax.plot(table[model], range(len(table)), marker, color=color, label=label)
    label_rows(ax, table.index)


def draw_annual_gains(figure, table):
    ax, rows = figure.subplots(), np.arange(len(table))
    label = "atmocorr, with 95 % interval"
    ax.errorbar(table["gain"], rows, xerr=table["margin"], fmt="o", color=BLUE, label=label)
    for chosen, marker, label in (
        (~table["is_bound"], "D", "published"),
        (table["is_bound"], "<", "published upper bound"),
    ):
        ax.plot(table["published"][chosen], rows[chosen], marker, color=ORANGE, label=label)
    label_rows(ax, table.index)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xlabel("Annual gain in short-circuit current (%)")


def draw_cloud_errors(figure, table):
    ax = figure.subplots()
    plot_rows(ax, table)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xlabel("Error of the spectral factor, 400 to 700 nm (%)")


def draw_libradtran_errors(figure, table):
    planes = table.index.unique("plane")
    axes = figure.subplots(1, len(planes), sharex=True, sharey=True)
    for ax, plane in zip(axes, planes, strict=True):
        plot_rows(ax, table.loc[plane].T)
        ax.set(title=f"{plane} plane", xscale="log", xlim=(0.01, 4))
        ax.xaxis.set_major_formatter("{x:g}")
    axes[1].set_xlabel("RMS error of the spectral factor (%, logarithmic scale)")


def draw_data_flow(figure):
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-1.55, 0.8), ylim=(4.5, -0.5))
    ax.set_axis_off()

    def box(x, y, text, color):
        style = {"boxstyle": "round,pad=0.6", "facecolor": color, "edgecolor": GREY}
        return ax.text(x, y, text, ha="center", va="center", bbox=style, fontsize=11)

    def arrow(start, end):
        ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
        style = {"arrowstyle": "-|>", "color": GREY, "linewidth": 1.4, **ends}
        ax.annotate("", end.get_position(), start.get_position(), arrowprops=style)

    steps = [
        (
            "Weather file,\nAERONET file, or both",
            "1. Conditions for each time step\nsun, aerosol, water, irradiance",
        ),
        (
            "Mounting and ground",
            "2. Spectrum on the module's plane\ndirect, diffuse and reflected light",
        ),
        (
            "Device\nspectral response, optics",
            "3. Spectral factor for each time step\nfrom the current of each subcell",
        ),
        (None, "4. Monthly and annual gains\nwith 95 % intervals"),
    ]
    boxes = [box(0.15, row, text, "#dcecf7") for row, (_, text) in enumerate(steps)]
    boxes.append(
        box(0.15, len(steps), "Tables, JSON, HTML report,\ninputs for yield programs", "#d9f0e8")
    )
    for row, (source, _) in enumerate(steps):
        arrow(boxes[row], boxes[row + 1])
        if source:
            arrow(box(-1.1, row, source, "#fbefd3"), boxes[row])


PLOTS = {
    "annual_gains": (annual_gains, draw_annual_gains),
    "cloud_errors": (cloud_errors, draw_cloud_errors),
    "libradtran_errors": (libradtran_errors, draw_libradtran_errors),
}


def main():
    for name, (read, draw) in PLOTS.items():
        table = read()
        figure = Figure((7.5, 2 + 0.2 * len(table)), layout="constrained")
        draw(figure, table)
        entries = figure.axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
        data = table.to_csv(lineterminator="\n")
        figure.savefig(FOLDER / f"{name}.png", dpi=130, metadata={"Description": data})
    figure = Figure((7.5, 4.6))
    draw_data_flow(figure)
    figure.savefig(FOLDER / "data_flow.png", dpi=130)


if __name__ == "__main__":
    main()
