"""Errors and warnings have stable codes, and name options as each front end does."""

import pickle
import re

import pytest

import atmocorr
from atmocorr._option_names import Flags, Labels, option_style, spell_options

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
