"""What lets a reader check a page: its title, author and date, and the files behind it."""

import datetime
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from markupsafe import escape

from atmocorr._io.provenance import InputFile
from atmocorr._site.annual.result import SiteResult


@dataclass(frozen=True)
class Cover:
    """A page is passed on to others, so it shows none of its maker's folders."""

    files: Sequence[InputFile] = ()
    title: str | None = None
    author: str | None = None
    date: datetime.date = field(default_factory=datetime.date.today)

    def without_folders(self, text: str) -> str:
        """Return text, or HTML, with the inputs called by their own names."""
        return self._folders.sub("", text) if self._folders else text

    def renamed(self, results: Sequence[SiteResult]) -> list[SiteResult]:
        """Return results whose names can be drawn in figures. Each device stays one object."""
        devices = {
            each.device: replace(each.device, name=name)
            for each in results
            if (name := self.without_folders(each.device.name)) != each.device.name
        }
        return [
            each.relabelled(devices.get(each.device, each.device), self.without_folders(each.model))
            for each in results
        ]

    @cached_property
    def _folders(self) -> re.Pattern[str] | None:
        spellings = (
            spelling
            for file in self.files
            for spelling in (file.given.rstrip("/\\"), os.path.normpath(file.given))
        )
        folders = {each.removesuffix(os.path.basename(each)) for each in spellings} - {""}  # noqa: PTH119
        folders |= {str(escape(each)) for each in folders}
        longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
        return re.compile(rf"""(?<![^\s>("';=])(?:{longest_first})(?=\S)""") if folders else None
