"""Read stored JSON and TOML files, before their content is validated."""

import json
import math
import tomllib
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.table import read_text

_JSON_BYTES = 10 * 2**20  # The largest set is about a thousandth of this.
_TOML_BYTES = 1_000_000


def read_json(path: PathLike) -> dict[str, Any]:
    """Return the content of a coefficient file or a law, not yet validated."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_JSON_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(content) > _JSON_BYTES:
        raise InputError(f"{path}: is over {_JSON_BYTES // 2**20} MiB, so not a coefficient file")
    if not content.strip():
        raise InputError(f"{path}: is empty")
    # No threshold: an unusual name must not make a sound file unreadable.
    encodings = ["ascii", "utf_8", "utf_16", "utf_32", "cp1252"]
    text = from_bytes(content, cp_isolation=encodings, threshold=math.inf).best()
    try:
        document = json.loads(str(text or ""), object_pairs_hook=_without_repeats)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not a coefficient file, or is cut short: {error}") from error
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{path}: is not an atmocorr coefficient file: it has no format_version")
    return document


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"has {key!r} twice in one object")
        members[key] = value
    return members


def read_toml(path: PathLike, kind: str) -> dict[str, Any]:
    """Return a file's keys and values. ``kind`` names what it should be, such as ``grid file``."""
    if len(text := read_text(path)) > _TOML_BYTES:
        raise InputError(f"{path}: is over {_TOML_BYTES // 1000} kB, so not a {kind}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path}: is not valid TOML: {error}.{hint}") from error
