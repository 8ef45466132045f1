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

_MAX_JSON_BYTES = 10 * 2**20  # The largest coefficient file is about a thousandth of this size.
_MAX_TOML_BYTES = 1_000_000


def read_json(path: PathLike) -> dict[str, Any]:
    """Return the content of a JSON model file, such as a coefficient file, without validation."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_JSON_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read: {error.strerror}",
            code="file-not-found" if isinstance(error, FileNotFoundError) else "unreadable-file",
        ) from error
    if len(content) > _MAX_JSON_BYTES:
        raise InputError(
            f"{path}: the file is larger than {_MAX_JSON_BYTES // 2**20} MiB, so it cannot be a "
            "coefficient file",
            code="limit-exceeded",
        )
    if not content.strip():
        raise InputError(f"{path}: the file is empty", code="empty-file")
    # The threshold is disabled, so that an unusual name cannot make a valid file unreadable.
    encodings = ["ascii", "utf_8", "utf_16", "utf_32", "cp1252"]
    text = from_bytes(content, cp_isolation=encodings, threshold=math.inf).best()
    try:
        document = json.loads(str(text or ""), object_pairs_hook=_reject_duplicate_keys)
    except InputError as error:
        raise InputError(f"{path}: {error}", code=error.code) from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: the file is not valid JSON. It is truncated, or it is not a coefficient "
            f"file: {error}",
            code="invalid-document",
        ) from error
    is_export = isinstance(document, dict) and "form" not in document
    if is_export and (listed := {"devices", "models"} & set(document)):
        raise InputError(
            f"{path}: the file lists several {min(listed)}, but a coefficient file has only one. "
            "Export one device and one model to each file",
            code="wrong-file-type",
        )
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(
            f"{path}: the file is not an atmocorr coefficient file, because it has no "
            "format_version key",
            code="wrong-file-type",
        )
    return document


def _reject_duplicate_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(
                f"the key {key!r} appears twice in one JSON object", code="invalid-document"
            )
        members[key] = value
    return members


def read_toml(path: PathLike, kind: str) -> dict[str, Any]:
    """Return a TOML file's content. ``kind`` names the file type in errors, as in "grid file"."""
    if len(text := read_text(path)) > _MAX_TOML_BYTES:
        raise InputError(
            f"{path}: the file is larger than {_MAX_TOML_BYTES // 1000} kB, so it cannot be a "
            f"{kind}",
            code="limit-exceeded",
        )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ". Write paths with / or in 'single quotes'" if "\\" in text else ""
        raise InputError(
            f"{path}: the file is not valid TOML: {error}{hint}", code="invalid-document"
        ) from error
