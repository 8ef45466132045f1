"""The steps of the page, without a browser."""

import io
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._api.previews import example_years
from tests.expect import recorded_warnings
from tests.web.support import (
    EQE,
    EXAMPLE,
    PAN,
    TMY3,
    Client,
    logger_table,
    number,
    text_of,
    tmy3_days,
)


def shown_gains(html):
    """Return each device's gain in the last row of the table of monthly gains."""
    row = re.search(r'(?s)<table class="monthly">.*?<tr class="total">(.*?)</tr>', html)[1]
    return [number(cell) for cell in re.findall(r"<td>(.*?)</td>", row)]


def code_block(html, attribute):
    return unescape(re.search(rf"(?s)<pre {attribute}>(.*?)</pre>", html)[1])


def test_the_summary_gives_what_pvlib_reads(client):
    weather, site = pvlib.iotools.read_tmy3(TMY3, map_variables=True)
    text = text_of(client.html("/weather", example=EXAMPLE))
    assert "a TMY3 file" in text and f"{site['latitude']:.2f}" in text
    assert str(TMY3.parent) not in text
    ghi = float(re.search(r"Annual GHI ([\d,]+) kWh", text)[1].replace(",", ""))
    assert ghi == pytest.approx(weather["ghi"].sum() / 1000, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("example", example_years())
def test_each_example_is_a_whole_year(client, example):
    assert "a typical year, 365 days" in text_of(client.html("/weather", example=example))


@pytest.mark.slow
def test_an_aeronet_file_gives_the_aerosol(client, sample):
    aeronet = client.upload({"station.lev20": sample.read_bytes()})
    text = text_of(client.html("/weather", aeronet=aeronet, example=EXAMPLE))
    assert "a TMY3 file and an AERONET file" in text
    assert re.search(r"Aerosol ?station\.lev20 .* Water ?723170TYA", text), text


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({"latitude": "north"}, "latitude", '"Latitude"'),
        ({"latitude": "95"}, "latitude", "-90 and 90"),
        ({"elevation": "1e9"}, "elevation", '"Elevation"'),
        ({"tilt": "200", "azimuth": "180"}, "tilt", "0 to 180"),
        ({"tilt": "20"}, "azimuth", '"Azimuth"'),
        ({"plane": "single-axis", "max_angle": "60,gcr=1"}, "max_angle", '"Maximum angle"'),
        ({"gcr": "7"}, "gcr", '"Ground coverage ratio"'),
        ({"albedo": "0.1 0.2"}, "albedo", '"Albedo"'),
        ({"albedo": "20"}, "albedo", '"Albedo"'),
        ({"water": "1 2"}, "water", "one value or 12 monthly values"),
        ({"aod": "-3"}, "aod", '"AOD"'),
        ({"cell_temperature": "hot"}, "cell_temperature", '"Cell temperature"'),
        ({"cell_temperature": "900"}, "cell_temperature", "900"),
        ({"plane": "direct", "acceptance": "40"}, "acceptance", '"Acceptance"'),
        ({"module1_bifaciality": "70"}, "module1_bifaciality", '"Bifaciality"'),
        ({"module3": "cdte"}, "module3", "also named cdte"),
        ({"module2": "file"}, "module2", "PAN file"),
        ({"module2": "hjt", "annual_yield": "-1"}, "annual_yield", '"Annual yield"'),
        ({"annual_yield": "100"}, "annual_yield", "second module"),
        ({"column_ghi": "absent"}, "columns", "absent"),
    ],
)
def test_an_error_goes_to_its_field_and_names_no_flag(server, client, values, field, words):
    form = {"weather": client.upload({"days.csv": tmy3_days(3)}), "module1": "cdte"} | values
    shown_field, _, message = client.error("/result", **form)
    assert shown_field == field and words in message, message
    assert not re.search(r"--\w|`|atmocorr-web|file path", message)
    assert f'id="{field}-error"' in client.get(server.address).text


@pytest.mark.slow
def test_an_unknown_irradiance_column_is_reported_before_the_aerosol(client):
    token = client.upload({"log.csv": logger_table(days=2)})
    place = {"latitude": "36.1", "longitude": "-79.95", "timezone": "UTC-5"}
    field, _, message = client.error("/weather", weather=token, **place)
    assert field == "columns" and "FILE" not in message
    assert message.index("irradiance") < message.index("aerosol")
    assert message.index('"GHI column"') < message.index('"AOD column"')

    # A table with precipitable water is valid without irradiance.
    token = client.upload({"log.csv": logger_table(days=2).replace(b"temp_air", b"PW (mm)")})
    assert "choose it under “Columns”" in client.html("/weather", weather=token, **place)


@pytest.mark.slow
def test_a_table_without_water_is_not_told_to_give_a_path(client):
    table = logger_table(days=2).replace(b"CH7,temp_air,relative_humidity", b"ghi,CH8,CH9")
    place = {"latitude": "36.1", "longitude": "-79.95", "timezone": "UTC-5"}
    field, _, message = client.error("/weather", weather=client.upload({"a.csv": table}), **place)
    assert field == "water" and "12 monthly values" in message and "path" not in message


@pytest.mark.slow
def test_a_tandems_copied_losses_equal_its_workbook(client):
    html = client.html("/result", example=EXAMPLE, module1="mono-si", module2="perovskite-si")
    copied = [float(x) for text in re.findall(r'data-copy="([^"]*)', html) for x in text.split()]
    workbook = client.step(re.search(r"/download/\w+/xlsx", html)[0]).content
    months = pd.read_excel(io.BytesIO(workbook), engine="openpyxl").query("month != 'Year'")
    assert len(copied) == 24
    assert copied == pytest.approx(list(months["loss_percent"]), abs=0.00501)
    assert "--basis power" in code_block(html, 'id="command-line"')


@pytest.mark.slow
def test_a_logger_table_lists_its_columns(client):
    token = client.upload({"log.csv": logger_table(days=2).replace(b"temp_air", b"CH7")})
    columns = client.step("/columns", weather=token).json()["columns"]
    assert [each["value"] for each in columns] == ["time", "#2", "#3", "relative_humidity"]


@pytest.mark.slow
def test_the_shown_command_and_python_call_give_the_shown_result(
    client, cli, tmp_path, monkeypatch
):
    files = {"my site.csv": tmy3_days(3), "it's.PAN": PAN, "eqe.csv": EQE}
    tokens = [client.upload({name: contents}) for name, contents in files.items()]
    form = dict(zip(["weather", "module1_file", "module2_file"], tokens, strict=True))
    form |= {"module1": "file", "module2": "file", "module2_bifaciality": "0.9", "albedo": "0.5"}
    html = client.html("/result", **form, plane="single-axis", max_angle="50", longitude="-79.95")

    monkeypatch.chdir(tmp_path)
    device_file = re.search(r'class="file-name">(.*?)<', html)[1]
    files[device_file] = code_block(html, 'class="device-file"').encode()
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
    results = cli(*shlex.split(code_block(html, 'id="command-line"'))[1:], "--json").json["results"]
    with recorded_warnings():
        exec(code_block(html, 'id="python-call"'), names := {})
        by_hand = atmocorr.predict(
            "my site.csv",
            atmocorr.load_device("eqe.csv", bifaciality=0.9),
            plane="single-axis:max_angle=50,backtrack=false",
            albedo=0.5,
        )
    gains = [result["period"]["gain_percent"] for result in results]
    assert shown_gains(html) == pytest.approx(gains, abs=0.00501)
    assert [each.period["gain_percent"] for each in names["predictions"]] == pytest.approx(gains)
    assert by_hand.period["gain_percent"] == pytest.approx(gains[1])


@pytest.mark.slow
def test_eight_simultaneous_sessions_each_get_their_own_result(server, tmp_path):
    devices = ("mono-si", "cdte", "cigs", "a-si", "gaas", "perovskite", "hjt", "perovskite-si")
    # Each file has the same name, but its own days, its own site name and its own warning.
    files = [
        tmy3_days(4, first=40 * i).replace(b"GREENSBORO", b"SITE%d" % i) + b"cut short\n" * (i % 2)
        for i in range(8)
    ]

    def visit(i):
        with Client(server) as client:
            token = client.upload({"weather.csv": files[i]})
            return client.html("/result", weather=token, module1=devices[i])

    with ThreadPoolExecutor(8) as threads:
        pages = list(threads.map(visit, range(8)))

    for i, html in enumerate(pages):
        (path := tmp_path / "weather.csv").write_bytes(files[i])
        basis = "power" if devices[i] == "perovskite-si" else "current"  # As for every tandem.
        with recorded_warnings():
            expected = atmocorr.predict(path, devices[i], plane="fixed", basis=basis)
        assert shown_gains(html) == pytest.approx([expected.period["gain_percent"]], abs=0.00501)
        assert set(re.findall(r"SITE\d", html)) == {f"SITE{i}"}
        warnings = re.search(r'(?s)<h2 id="warnings">.*?</ul>', html)[0]
        assert warnings.count("<li>") == len(expected.warnings)
    assert len({shown_gains(html)[0] for html in pages}) == 8
    charts = [re.findall(r"data:image/svg[^\"]+", html) for html in pages]
    assert charts[3] == re.findall(r"data:image/svg[^\"]+", visit(3)) != charts[4]


def test_advice_on_a_unit_can_be_followed_on_the_page(client):
    table = logger_table(days=2).replace(b"CH7", b"ghi (furlongs)")
    place = {"latitude": "36.1", "longitude": "-79.95", "timezone": "UTC-5"}
    _, code, message = client.error("/weather", weather=client.upload({"a.csv": table}), **place)
    assert code == "wrong-unit" and "NAME" not in message
    (name,) = re.findall(r'the column name "(.*?)" in your file', message)
    table = table.replace(b"ghi (furlongs)", name.replace("UNIT", "W/m2").encode())
    summary = client.html("/weather", weather=client.upload({"a.csv": table}), **place)
    assert "Annual GHI unknown, because the data cover too few months" in text_of(summary)
