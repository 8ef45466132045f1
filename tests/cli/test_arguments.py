"""What holds for every command's arguments and exit status."""

import re

import pytest

from atmocorr._cli import smm


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Usage: atmocorr"),
        ("forecast", "No such command"),
        ("predict", "no input file"),
        ("fit sample", "--device"),
        ("predict sample --latitude north", "--latitude"),
        ("predict sample --jobs 0", "--jobs"),
    ],
)
def test_bad_arguments_give_their_cause_and_status_2(cli, arguments, cause):
    run = cli(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert cause in run.err


@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        ("predict sample --column water", "--column 'water'.*QUANTITY=NAME"),
        ("predict sample --plane direct --plane=horizontal", "--plane .*more than once.*predict"),
        ("export sapm --format csv -o a.csv --output b.csv", "--output .*more than once.*export"),
    ],
)
def test_a_malformed_or_repeated_option_is_invalid(cli, arguments, facts):
    run = cli(*arguments.split())
    assert (run.status, run.out, run.codes) == (2, "", ["invalid-option"])
    assert re.search(facts, run.err)


def test_zero_and_negative_numbers_are_values(cli, tmp_path):
    table = tmp_path / "site.csv"
    table.write_text("time,aod500,precipitable_water\n2020-06-01T12:00Z,0.1,2.0\n")
    place = ["--latitude", 0, "--longitude", -60.5, "--elevation", -20]
    site = cli("predict", table, "--device", "cdte", *place, "--json").json["results"][0]["site"]
    assert (site["latitude"], site["longitude"], site["elevation"]) == (0, -60.5, -20)


def test_ctrl_c_gives_status_130_and_no_traceback(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(smm, "show_table", interrupt)
    run = cli("smm", 1.88)
    assert run.status == 130
    assert "Traceback" not in run.err
