"""The provenance of a report: its title, author, date and input files."""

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
    """A report's title, author, date and input files.

    Reports are sent to other people, so they must not show the author's folder names.
    """

    files: Sequence[InputFile] = ()
    title: str | None = None
    author: str | None = None
    date: datetime.date = field(default_factory=datetime.date.today)

    def without_folders(self, text: str) -> str:
        """Return text or HTML with the folders removed from the paths of the input files."""
        return self._folder_pattern.sub("", text) if self._folder_pattern else text

    def renamed(self, results: Sequence[SiteResult]) -> list[SiteResult]:
        """Return the results with folders removed from device and model names, for the figures.

        Results that shared one device object still share one.
        """
        devices = {
            result.device: replace(result.device, name=name)
            for result in results
            if (name := self.without_folders(result.device.name)) != result.device.name
        }
        return [
            replace(
                result,
                device=devices.get(result.device, result.device),
                model=self.without_folders(result.model),
                versus=result.versus
                and replace(result.versus, device=self.without_folders(result.versus.device)),
            )
            for result in results
        ]

    @cached_property
    def _folder_pattern(self) -> re.Pattern[str] | None:
        """A pattern that matches the folder of any input file, or None if no path has one."""
        spellings = (
            spelling
            for file in self.files
            for spelling in (file.given.rstrip("/\\"), os.path.normpath(file.given))
        )
        folders = {path.removesuffix(os.path.basename(path)) for path in spellings} - {""}  # noqa: PTH119
        folders |= {str(escape(folder)) for folder in folders}
        longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
        return re.compile(rf"""(?<![^\s>("';=])(?:{longest_first})(?=\S)""") if folders else None
