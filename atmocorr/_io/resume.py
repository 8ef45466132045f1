"""The finished sites of a run, kept on disk until it ends, so that an interrupted run resumes."""

import os
import pickle
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from atmocorr._errors import warn
from atmocorr._files import replacing
from atmocorr._version import __version__

_KEPT_DAYS = 30


@dataclass(frozen=True)
class Finished:
    """Values by name. They are pickles, so the folder is the user's own and never a shared one."""

    folder: Path

    def save(self, name: str, value: object) -> None:
        with replacing(self.folder / name) as scratch, scratch.open("wb") as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)

    def load(self, name: str) -> Any:
        """Return a value, or None if it is missing or damaged, as by a power cut."""
        with suppress(Exception), (self.folder / name).open("rb") as stream:
            return pickle.load(stream)


@contextmanager
def resumable(*run: object) -> Iterator[Finished]:
    """Yield the store of a run, which is all that decides its values. Success removes it."""
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "atmocorr"
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        for other in cache.glob("run-*"):
            if time.time() - other.stat().st_mtime > _KEPT_DAYS * 86400:
                shutil.rmtree(other, ignore_errors=True)
        folder = cache / f"run-{joblib.hash((__version__, run))}"
        folder.mkdir(mode=0o700, exist_ok=True)
    except (OSError, RuntimeError) as error:
        warn("unused", "", f"this run cannot be resumed, since it has no cache folder: {error}")
    else:
        try:
            yield Finished(folder)
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            with suppress(OSError):  # Unless it holds something.
                folder.rmdir()
        return
    with tempfile.TemporaryDirectory(prefix="atmocorr-") as scratch:
        yield Finished(Path(scratch))
