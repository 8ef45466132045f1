"""Small sites of every kind that a page must handle, each computed once."""

import base64
import warnings
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._api.compare import run_comparison
from atmocorr._io.formats.aeronet import ACKNOWLEDGEMENT
from atmocorr._report.comparison_page import comparison_page
from atmocorr._report.portfolio_page import portfolio_page
from atmocorr._report.site_page import site_page
from atmocorr._site.uncertainty.intervals import Intervals

# Markup, an entity, broken mathtext, a prefix that legends skip, and a script that DejaVu lacks.
ODD_NAME = "_<b>R&amp;D</b> $\\frac{$ 東京"
SITE = {"name": "Plain_Site", "latitude": 37.0, "longitude": -4.0, "elevation": 600.0}


@pytest.fixture(scope="session")
def odd_name():
    return ODD_NAME


def record(months=range(1, 13), years=(2021,), site=SITE):
    days = [f"{y}-{m:02}-{d}" for y in years for m in months for d in ("05", "15", "25")]
    random = np.random.default_rng(1)
    sky = {
        "aod500": random.uniform(0.05, 0.3, len(days)),
        "precipitable_water": random.uniform(0.6, 2.5, len(days)),
    }
    return pd.DataFrame({"date": days, **sky}), site


def hazy_june():
    times = pd.date_range("2021-06-04 00:30", periods=72, freq="h", tz="UTC")
    place = pvlib.location.Location(SITE["latitude"], SITE["longitude"])
    return 0.7 * place.get_clearsky(times, model="simplified_solis")


@pytest.fixture(scope="session")
def predictions():
    """Each kind of site's predictions, by name."""

    def run(device, models, sky, weather=None):
        with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
            return [atmocorr.predict(sky, device, model=each, weather=weather) for each in models]

    tandem = atmocorr.load_device(
        "perovskite-si", name="tandem", connection="independent", shares=[0.6, 0.4]
    )
    triple = atmocorr.load_device("gainp-gainas-ge")
    odd = replace(triple, name=ODD_NAME, subcells=(ODD_NAME, "$x$", "bottom"))
    cdte, years = atmocorr.load_device("cdte"), record(years=(2019, 2021))
    return {
        "years": [
            *run(cdte, [None, "pvlib-first-solar", "sevillano-2023-cdte"], years),
            *run(triple, [None, "theristis-2016"], years),
        ],
        "filled": run(odd, [None], record(range(1, 11), site=SITE | {"name": ODD_NAME})),
        "short": run(tandem, [None], record([6]), hazy_june()),
        "law": run(cdte, ["sevillano-2023-cdte"], record()),
    }


@pytest.fixture(scope="session")
def results(predictions):
    """The results behind the pages, each with an acknowledgement as in an AERONET file."""

    def credited(result):
        credit = ACKNOWLEDGEMENT.format(site=result.facts.site.name)
        return replace(result, facts=replace(result.facts, acknowledgement=credit))

    return {kind: [credited(each._result) for each in own] for kind, own in predictions.items()}


@pytest.fixture(scope="session")
def versus(tmp_path_factory):
    """CdTe against a bifacial module from a PAN file with a long name, on a tracker."""
    pan = tmp_path_factory.mktemp("client_files") / "Example_Bifacial_TOPCon_620W_2024.PAN"
    entries = "Technol=mtTopCon\nBifacialityFactor=0.8"
    pan.write_text(f"PVObject_=pvModule\n{entries}\nEnd of PVObject pvModule\n")
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        return atmocorr.predict(
            record(), "cdte", versus=pan, plane="single-axis", annual_yield=420_000
        )


@pytest.fixture(scope="session")
def network(results):
    """One device at 1,499 sites, in steps of -0.01 % of gain, and one site with a short record."""

    def moved(result, name, latitude, longitude, **changes):
        site = replace(
            result.facts.site, name=name, latitude=latitude, longitude=longitude, elevation=0
        )
        credit = ACKNOWLEDGEMENT.format(site=site.name)
        facts = replace(result.facts, site=site, station=site, acknowledgement=credit)
        return replace(
            result, facts=facts, steps=None, gains={"current": replace(result.gain, **changes)}
        )

    first = results["years"][0]
    sites = [(f"Site_{i:04}", i % 140 - 70, i * 7 % 360 - 180) for i in range(1499)]
    return [
        *(moved(first, *site, annual=1 - i / 10_000) for i, site in enumerate(sites)),
        moved(first, ODD_NAME, 0, 0, annual=None, intervals=Intervals(), period=0.5),
    ]


@pytest.fixture(scope="session")
def compared():
    """Two forms and a published coefficient set against a table of known factors."""
    random = np.random.default_rng(2)
    ranges = {"airmass_relative": (1, 5), "aod500": (0.05, 0.5), "precipitable_water": (0.3, 3.9)}
    table = pd.DataFrame({name: random.uniform(*ends, 400) for name, ends in ranges.items()})
    with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
        table = table.join(atmocorr.spectral_factor(table, "gainp-gainas-ge"))
        models = ["sapm", "theristis", "theristis-2016", "pvlib-jrc"]
        return run_comparison(table, "gainp-gainas-ge", models=models)


@pytest.fixture(scope="session")
def pages(results, network, compared, versus):
    """Every kind of page, as HTML."""
    return {
        **{name: site_page(own) for name, own in results.items()},
        "versus": site_page([versus._result]),
        "network": portfolio_page(network, [f"{ODD_NAME}.csv: has no data"]),
        "comparison": comparison_page(compared),
    }


class Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.text, self.answer, self.tables, self.open = [], "", "", [], set()

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.open.add(tag)
        if tag == "table":
            self.tables.append((" ".join(value for _, value in attributes), []))
        elif tag == "tr":
            self.tables[-1][1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][1][-1].append("")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag):
        self.open.discard(tag)

    def handle_data(self, data):
        if "body" in self.open:
            self.text += data
        if "h1" in self.open:
            self.answer += data
        if self.open & {"td", "th"}:
            self.tables[-1][1][-1][-1] += data


@pytest.fixture(scope="session")
def read():
    """Parse a page into its text, answer, tables by id or class, tags, and each picture's words."""

    def plain(text):
        return " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\u200b", "").split())

    def words(address):
        svg = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        return [plain("".join(text.itertext())) for text in svg.findall(".//{*}text")]

    def parse(html):
        page = Reader()
        page.feed(html)
        return SimpleNamespace(
            text=plain(page.text),
            answer=plain(page.answer),
            tables={name: [list(map(plain, row)) for row in rows] for name, rows in page.tables},
            tags=page.tags,
            pictures=[words(own["src"]) for tag, own in page.tags if tag == "img"],
        )

    return parse
