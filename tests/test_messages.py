"""Errors and warnings have stable codes, and name options as each front end does."""

import ast
import pickle
import re
from pathlib import Path
from typing import get_args

import pytest

import atmocorr
from atmocorr._codes import ErrorCode, WarningCode
from atmocorr._option_names import Flags, Labels, option_style, spell_options

PACKAGE = Path(atmocorr.__file__).parent
FLAGS = Flags({name: f"--{name.replace('_', '-')}" for name in ("aod", "plane", "remove_offset")})


@pytest.mark.parametrize(
    ("python", "command_line", "page"),
    [
        ("`aod=`", "--aod", '"AOD"'),
        ("`aod=-0.5`", "--aod -0.5", '"AOD: -0.5"'),
        ("`aod=FILE`", "--aod FILE", '"AOD: FILE"'),
        ("`plane='fixed:30,180'`", "--plane fixed:30,180", '"Plane: fixed:30,180"'),
        ("`remove_offset=True`", "--remove-offset", '"Remove offset"'),
        ("`columns={'ghi': 'G (W)'}`", "--column 'ghi=G (W)'", '"Columns: ghi=G (W)"'),
        (
            "`atmocorr.fit(SET, plane='tilted')`",
            "atmocorr fit SET --plane tilted",
            'atmocorr fit with SET, "Plane: tilted"',
        ),
        ("`shares=`", "`shares=`", '"Shares"'),
        ("`aod=1) + (2`", "`aod=1) + (2`", "`aod=1) + (2`"),
        ("`aod=((`", "`aod=((`", "`aod=((`"),
    ],
)
def test_each_front_end_spells_an_option_in_its_own_way(python, command_line, page):
    text = "Give {}. Or not."
    assert spell_options(text.format(python)) == text.format(python)
    with option_style(Flags({**FLAGS.flags, "columns": "--column"})):
        assert spell_options(text.format(python)) == text.format(command_line)
    with option_style(Labels()):
        assert spell_options(text.format(python)) == text.format(page)


def test_an_error_keeps_its_code_between_processes(cli):
    with pytest.raises(atmocorr.InputError) as error:
        atmocorr.load_model("no-such-model")
    assert pickle.loads(pickle.dumps(error.value)).code == "unknown-name"
    run = cli("predict", "sample", "--model", "no-such-model")
    assert re.fullmatch(r"error: .* \[unknown-name\]\n", run.err)


def test_the_same_fault_names_the_argument_in_python_and_the_flag_in_a_terminal(cli):
    with pytest.raises(atmocorr.InputError, match="`bifaciality=`") as error:
        atmocorr.predict("sample", "cdte", bifaciality=2)
    assert (error.value.code, "--" in str(error.value)) == ("invalid-option", False)
    printed = cli("predict", "sample", "--device", "cdte", "--bifaciality", "2").err
    assert "--bifaciality " in printed
    assert "`" not in printed


def test_a_warning_has_the_same_code_in_python_json_and_the_terminal(cli):
    with pytest.warns(atmocorr.DataWarning) as issued:
        document = atmocorr.predict("sample", "cdte", model="sevillano-2023-cdte").to_dict()
    codes = [each.message.code for each in issued if each.category is atmocorr.DataWarning]
    assert "simulated-data" in codes
    assert codes == document["warning_codes"]
    printed = cli("predict", "sample", "--device", "cdte", "--model", "sevillano-2023-cdte").err
    assert re.findall(r"(?m)^warning: .* \[(.*)\]$", printed) == codes


def source_nodes():
    for path in sorted(PACKAGE.rglob("*.py")):
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if not (node in docstrings and isinstance(node, ast.Constant)):
                yield path.relative_to(PACKAGE), node


@pytest.mark.slow
def test_every_error_is_raised_with_a_code():
    uncoded = [
        f"{path}:{node.lineno}"
        for path, node in source_nodes()
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) == "InputError"
        and "code" not in [keyword.arg for keyword in node.keywords]
    ]
    assert not uncoded


@pytest.mark.slow
def test_no_message_outside_the_command_line_spells_a_flag():
    flags = [
        f"{path}:{node.lineno}"
        for path, node in source_nodes()
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and re.search(r"(^|\s)--[a-z]", node.value)
        and path.parts[0] != "_cli"
        and path.name != "recipes.py"  # It writes the command line that repeats a fit.
    ]
    assert not flags


def test_the_manual_explains_every_code():
    page = (PACKAGE.parent / "docs" / "messages.md").read_text("utf-8")
    listed = re.findall(r"(?m)^\| `([a-z-]+)` \|", page)
    assert sorted(listed) == sorted([*get_args(ErrorCode), *get_args(WarningCode)])


def test_a_count_of_one_has_a_singular_noun(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text("date,aod500,precipitable_water\n2021-06-01,0.1,1\n")
    run = cli("predict", path, "--device=cdte", "--latitude=40", "--longitude=0")
    printed = " ".join((run.out + run.err).split())
    assert "1 of 1 row used" in printed and "1 of 1 row has no usable Angstrom" in printed
    assert not re.findall(r"(?<![\d.,])1 (?:rows|days|months|years)\b", printed)
