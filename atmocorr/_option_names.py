"""How a message names an option in each front end: Python, the command line, or a page.

A message is written once, for Python, with each option between backticks:

==================================  ==============================  ==========================
Python                              command line                    report or web page
==================================  ==============================  ==========================
`aod=`                              --aod                           "AOD"
`plane='tilted'`                    --plane tilted                  "Plane: tilted"
`remove_offset=True`                --remove-offset                 "Remove offset"
`columns={'ghi': NAME}`             --column ghi=NAME               "Columns: ghi=NAME"
`atmocorr.simulate(tilt=30)`        atmocorr simulate --tilt 30     simulate with "Tilt: 30"
==================================  ==============================  ==========================

A front end selects its style with `option_style`, and passes text through `spell_options`.
"""

import ast
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol

_MENTION = re.compile(r"`(atmocorr\.\w+\([^`\n]{0,500}\)|\w+=[^`\n]{0,500})`")

# The labels that differ from the argument's name.
_LABELS = {
    "aod": "AOD",
    "aod_range": "AOD range",
    "alpha": "Angstrom exponent",
    "gcr": "Ground coverage ratio",
    "max_angle": "Maximum angle",
    "smarts": "SMARTS",
    "steady_dni": "Steady DNI",
    "timezone": "Time zone",
    "water": "Precipitable water",
}


class Style(Protocol):
    """A front end's spelling. An option's ``values`` hold one text for each time it is given."""

    def option(self, name: str, values: Sequence[str]) -> str | None:
        """Return the spelling of an option, or None to keep the Python spelling."""

    def call(self, function: str, arguments: Sequence[str], options: Sequence[str]) -> str:
        """Return the spelling of a call, from options that are already spelled."""


@dataclass(frozen=True)
class Flags:
    """Names options as command-line flags. ``flags`` maps each Python argument to its flag."""

    flags: Mapping[str, str]

    def option(self, name: str, values: Sequence[str]) -> str | None:
        if (flag := self.flags.get(name)) is None:
            return None
        return " ".join(f"{flag} {shlex.quote(value)}" for value in values) or flag

    def call(self, function: str, arguments: Sequence[str], options: Sequence[str]) -> str:
        return " ".join(["atmocorr", function, *map(shlex.quote, arguments), *options])


class Labels:
    """The spelling for people who use neither Python nor a terminal."""

    def option(self, name: str, values: Sequence[str]) -> str:
        return f'"{label(name)}: {", ".join(values)}"' if values else f'"{label(name)}"'

    def call(self, function: str, arguments: Sequence[str], options: Sequence[str]) -> str:
        given = ", ".join([*arguments, *options])
        return f"atmocorr {function} with {given}" if given else f"atmocorr {function}"


def label(name: str) -> str:
    """Return the label of an option on a page."""
    return _LABELS.get(name, name.replace("_", " ").capitalize())


_style: ContextVar[Style | None] = ContextVar("option_style", default=None)


@contextmanager
def option_style(style: Style) -> Iterator[None]:
    """Make `spell_options` use a front end's style inside the block."""
    token = _style.set(style)
    try:
        yield
    finally:
        _style.reset(token)


def spell_options(text: str) -> str:
    """Return the text with each option named as the current front end names it."""
    if (style := _style.get()) is None:
        return text
    return _MENTION.sub(lambda match: _spelled(match[1], style) or match[0], text)


def mentioned_options(text: str) -> list[str]:
    """Return the Python name of each option that a message names, in order."""
    return [mention.partition("=")[0] for mention in _MENTION.findall(text)]


def _spelled(mention: str, style: Style) -> str | None:
    if re.fullmatch(r"\w+=", mention):
        return style.option(mention[:-1], [])
    is_call = mention.startswith("atmocorr.")
    try:
        call = ast.parse(mention if is_call else f"call({mention})", mode="eval").body
    except (SyntaxError, ValueError):
        return None  # Text from a user's file, which only looks like an option.
    if not isinstance(call, ast.Call):
        return None
    options = [style.option(item.arg or "", _values(item.value)) for item in call.keywords]
    if None in options:
        return None
    spelled = [option for option in options if option]
    if not is_call:
        return " ".join(spelled)
    function = ast.unparse(call.func).removeprefix("atmocorr.")
    return style.call(function, [_text(argument) for argument in call.args], spelled)


def _values(node: ast.expr) -> list[str]:
    if isinstance(node, ast.Constant) and node.value is True:
        return []
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return [f"{_text(key)}={_text(value)}" for key, value in pairs if key]
    return [_text(item) for item in node.elts] if isinstance(node, ast.List) else [_text(node)]


def _text(node: ast.expr) -> str:
    return str(node.value) if isinstance(node, ast.Constant) else ast.unparse(node)
