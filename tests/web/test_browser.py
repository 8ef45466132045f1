"""The page in Chromium. Its numbers must equal those of the command line."""

import json
import re
import shutil

import openpyxl
import pytest

from tests.web.support import EXAMPLE, PAN, TMY3, logger_table, number, tmy3_days

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH"),
]
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
WAIT_MS = 90_000
ROUNDING = 0.00501
expect.set_options(timeout=WAIT_MS)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def page(browser, server):
    """The page in a new session. It must have no script error, and must use no other address."""
    # With reduced motion, the progress bars use no processor time.
    with browser.new_context(
        permissions=["clipboard-read", "clipboard-write"], reduced_motion="reduce"
    ) as context:
        context.set_default_timeout(WAIT_MS)
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: server.address in sent.url or faults.append(sent.url))
        page.goto(server.address)
        yield page
    assert not faults


def choose_file(control, name, contents):
    control.set_input_files({"name": name, "mimeType": "text/plain", "buffer": contents})


def field(page, label):
    return page.get_by_label(label, exact=True)


def calculate(page):
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator("#calculate .progress")).to_be_visible()
    expect(page.locator("#calculate .progress")).to_be_hidden()
    assert page.locator(".error:visible").all_inner_texts() == []


def assert_shows(page, results):
    """Compare the headline and the monthly table with the JSON of two devices."""
    difference = results[1]["versus"]["annual"]
    shown = re.search(r"([\d.]+) ±\s([\d.]+) %\*? (more|less)", page.inner_text("#answer"))
    sign = 1 if shown[3] == "more" else -1
    assert sign * float(shown[1]) == pytest.approx(difference["gain_percent"], abs=ROUNDING)
    margin = difference["interval"]["high_percent"] - difference["gain_percent"]
    assert float(shown[2]) == pytest.approx(margin, abs=ROUNDING)
    cells = list(map(number, page.locator("table.monthly td").all_inner_texts()))
    for column, result in enumerate(results):
        gains = [each["gain_percent"] for each in (*result["monthly"], result["annual"])]
        assert cells[column::2] == pytest.approx(gains, abs=ROUNDING)


def test_a_first_visit_by_keyboard_at_a_phones_width(page, cli):
    page.set_viewport_size({"width": 360, "height": 740})
    page.keyboard.press("Tab")
    expect(field(page, "Weather file")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.type(EXAMPLE[0])
    expect(page.locator("#weather-summary")).to_contain_text("GREENSBORO")
    expect(page.locator(".module img")).to_have_count(2)
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.type") == "submit":
            break
    page.keyboard.press("Enter")
    expect(page.locator("#result")).to_be_focused()
    expect(page.get_by_role("heading", name="Method")).to_be_visible()
    run = cli("predict", TMY3, "--device=mono-si", "--device=cdte", "--versus=mono-si", "--json")
    assert_shows(page, run.json["results"])

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    controls = "[...document.querySelectorAll('input:not([type=hidden]), select')]"
    assert page.evaluate(f"{controls}.filter(each => !each.labels.length).length") == 0
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert sorted(ids) == sorted(set(ids))


def test_a_pan_file_against_cdte_and_every_download(page, cli, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "module.PAN").write_bytes(PAN)
    shutil.copy(TMY3, "site.csv")
    field(page, "Weather file").set_input_files("site.csv")
    card = page.get_by_role("group", name="Module 1")
    field(card, "Device").select_option(label="PAN or EQE file…")
    field(card, "PAN file or EQE table").set_input_files("module.PAN")
    expect(card).to_contain_text("Bifaciality 0.7")
    field(page, "Tilt").fill("25")
    field(page, "Azimuth").fill("170")
    page.get_by_text("More", exact=True).click()
    field(page, "Report title").fill(title := "<script>alert(1)</script> tender")
    calculate(page)
    inputs = ("site.csv", "--device=module.PAN", "--device=cdte", "--plane=fixed:25,170")
    results = cli("predict", *inputs, "--versus=module.PAN", "--json").json["results"]
    assert_shows(page, results)
    expect(page.locator("#title")).to_have_text(title)

    page.get_by_role("button", name="cdte").click()
    expect(page.locator("#copied")).to_contain_text("cdte")
    copied = list(map(float, page.evaluate("navigator.clipboard.readText()").split("\n")))
    losses = [-month["gain_percent"] for month in results[1]["monthly"]]
    assert copied == pytest.approx(losses, abs=ROUNDING)

    def download(label):
        with page.expect_download() as started:
            page.get_by_role("button", name=label, exact=True).click()
        started.value.save_as(path := tmp_path / started.value.suggested_filename)
        return path

    report = download("Report").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in report and "<script" not in report
    assert page.inner_html("#answer strong").split("±")[0] in report
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(download("Excel workbook"))]
    cli("export", *inputs, "-o", "expected.xlsx")
    expected = openpyxl.load_workbook("expected.xlsx")
    assert sheets[0] == list(expected["Monthly"].values)
    assert "site.csv" in str(sheets[1])
    assert str(server.temporary_folder) not in report + str(sheets) + page.content()
    for label in ("PVsyst", "SAM", "PlantPredict"):
        exported = cli("export", *inputs, "--format", label.lower()).json
        assert json.loads(download(label).read_bytes()) == exported

    page.evaluate("() => { window.print = () => { document.body.dataset.printed = 'yes'; }; }")
    page.get_by_role("button", name="Print to PDF").click()
    expect(page.locator("body")).to_have_attribute("data-printed", "yes")
    page.emulate_media(media="print")
    assert page.locator("#form").is_hidden() and page.locator("#download").is_hidden()
    assert page.locator("#answer").is_visible() and page.locator("#files").is_visible()


def test_a_logger_table_that_needs_a_column_a_position_and_a_time_zone(page, cli, tmp_path):
    (log := tmp_path / "log.csv").write_bytes(logger_table())
    field(page, "Weather file").set_input_files(log)
    expect(page.locator("#columns-error")).to_contain_text('"GHI column"')
    field(page, "GHI column").select_option("CH7")
    expect(page.locator("#latitude-error")).to_contain_text('"Latitude"')
    field(page, "Latitude").fill("36.1")
    field(page, "Longitude").fill("-79.95")
    field(page, "Elevation").fill("273")
    field(page, "Elevation").blur()
    expect(page.locator("#timezone-error")).to_contain_text('"Time zone"')
    field(page, "Time zone").fill("UTC-5")
    page.get_by_role("radio", name="Single-axis tracker").check()
    expect(page.locator("#weather-summary")).to_contain_text("kWh/m²")
    calculate(page)
    options = ["--latitude=36.1", "--longitude=-79.95", "--elevation=273", "--timezone=UTC-5"]
    options += ["--column=ghi=CH7", "--plane=single-axis:max_angle=60", "--versus=mono-si"]
    run = cli("predict", log, "--device=mono-si", "--device=cdte", *options, "--json")
    assert_shows(page, run.json["results"])

    # The next file must not get this one's position.
    field(page, "Or an example year").select_option(EXAMPLE)
    expect(field(page, "Latitude")).to_have_value("")
    expect(page.locator("#outdated")).to_be_visible()


def test_a_bad_file_then_a_good_one_and_a_bad_value_then_a_good_one(page, tmp_path):
    field(page, "Tilt").fill("300")
    field(page, "Azimuth").fill("180")
    with (large := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(201 * 10**6)
    field(page, "Weather file").set_input_files(large)
    expect(page.locator("#weather-error")).to_contain_text("the limit is 200 MB")
    choose_file(field(page, "Weather file"), "<b>photo.png", b"\x89PNG\r\n\x1a\n" + bytes(200))
    expect(page.locator("#weather-error")).to_contain_text("photo.png")

    dropped = page.evaluate_handle(
        "text => { const data = new DataTransfer();"
        " data.items.add(new File([text], 'days.csv')); return data; }",
        tmy3_days(3).decode(),
    )
    page.dispatch_event("[data-upload=weather]", "drop", {"dataTransfer": dropped})
    expect(page.locator("#weather-summary")).to_contain_text("3 days with data")
    expect(page.locator("#weather-error")).to_be_hidden()
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator("#tilt-error")).to_contain_text("0 to 180")
    expect(field(page, "Tilt")).to_be_focused()
    expect(field(page, "Tilt")).to_have_value("300")

    field(page, "Tilt").fill("30")
    page.get_by_role("button", name="Add a module").click()
    page.get_by_role("button", name="Remove module 2").click()
    calculate(page)
    expect(page.locator("#answer")).to_contain_text(re.compile(r"3 days.*topcon.*mono-si", re.S))


def test_one_click_calculates_after_a_correction_and_a_pvsyst_azimuth_is_questioned(page):
    choose_file(field(page, "Weather file"), "days.csv", tmy3_days(3))
    expect(page.locator("#weather-summary")).to_contain_text("3 days with data")
    expect(page.locator(".module img")).to_have_count(2)
    field(page, "Tilt").fill("25")
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator("#azimuth-error")).to_contain_text("180 for south")
    # The error disappears, so the button moves.
    field(page, "Azimuth").fill("0")
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator("#answer + .caution")).to_contain_text("faces away from the equator")
