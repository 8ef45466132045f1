"""Store the files of one browser session. The form refers to them by token, never by path."""

import json
import os
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from markupsafe import escape
from werkzeug.datastructures import FileStorage

from atmocorr._api.previews import example_years
from atmocorr._errors import InputError

MAX_UPLOAD_MB = 200
MAX_REQUEST_BYTES = MAX_UPLOAD_MB * 10**6 + 10**5  # The excess is for the request's own framing.

_MAX_NAME_BYTES = 150
_NOT_IN_A_FILE_NAME = '<>:"|?*`'
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com.|lpt.|conin\$|conout\$) *(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Uploads:
    """One session's files. Those that were chosen together share a subfolder of ``folder``."""

    folder: Path
    _by_token: dict[str, tuple[Path, ...]] = field(default_factory=dict)

    def add(self, files: Sequence[FileStorage]) -> str:
        """Save files, and return their token."""
        token = secrets.token_hex(8)
        paths = tuple(self.folder / token / safe_name(file.filename or "") for file in files)
        if not paths:
            raise InputError("no file was received. Choose it again", code="missing-option")
        if len({path.name.lower() for path in paths}) < len(paths):
            raise InputError(
                "two of the files have the same name. Rename one of them", code="invalid-option"
            )
        try:
            paths[0].parent.mkdir(parents=True)
            for file, path in zip(files, paths, strict=True):
                file.save(path)
        except OSError as error:
            raise InputError(
                f"the files cannot be stored: {error.strerror}", code="cannot-write"
            ) from None
        self._by_token[token] = paths
        return token

    def paths(self, token: str) -> tuple[Path, ...]:
        """Return the files that have this token."""
        if token not in self._by_token:
            raise InputError(
                "this file is not on the server, perhaps because the server was restarted. Choose "
                "the file again",
                code="file-not-found",
            )
        return self._by_token[token]

    def without_folders(self, text: str) -> str:
        """Return text, JSON or HTML with the folders of uploads and examples removed."""
        files = [*example_years().values(), *(paths[0] for paths in self._by_token.values())]
        for folder in dict.fromkeys([*(file.parent for file in files), self.folder]):
            prefix = f"{folder}{os.sep}"
            for spelling in (prefix, json.dumps(prefix)[1:-1], str(escape(prefix))):
                text = text.replace(spelling, "")
        return text


def safe_name(given: str) -> str:
    """Return a name that has no folder, is valid on every system, and does not look like a flag."""
    last = re.split(r"[/\\]", given)[-1]
    name = "".join(c if c.isprintable() and c not in _NOT_IN_A_FILE_NAME else "_" for c in last)
    name = name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".-~ ").rstrip(". ")
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name or "file"
