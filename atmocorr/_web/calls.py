"""A call of ``atmocorr predict``, as Python arguments, as a command line and as Python source.

The command's own definitions give each option's flag and type, so the page has no copy of them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from atmocorr._errors import InputError
from atmocorr._option_names import Flags
from atmocorr._web.errors import FieldError, errors_beside


@dataclass(frozen=True)
class Call:
    """The words of a command. ``options`` holds the values of each option, by its Python name."""

    command: click.Command
    files: Sequence[str | Path]
    options: Mapping[str, Sequence[str | Path]]

    def adding(self, options: Mapping[str, Sequence[str | Path]]) -> "Call":
        return replace(self, options={**self.options, **options})

    def in_folder_of_uploads(self, folder: Path) -> "Call":
        """Return the call as the user would type it, with uploaded files named without a folder."""

        def shown(words: Sequence[str | Path]) -> list[str | Path]:
            return [
                word.name if isinstance(word, Path) and word.is_relative_to(folder) else word
                for word in words
            ]

        options = {name: shown(values) for name, values in self.options.items()}
        return Call(self.command, shown(self.files), options)

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments of `predict_sites`, as the command would pass them."""
        flags = self._flags().flags
        words = [f"{flags[name]}={word}" for name, given in self.options.items() for word in given]
        try:
            with errors_beside("columns"):  # Only that option has a check of its own.
                parsed = self.command.make_context(self.command.name, words).params
        except click.BadParameter as error:
            name = str(error.param and error.param.name)
            raise FieldError(
                name, InputError(f"`{name}=`: {error.message.rstrip('.')}", code="invalid-option")
            ) from None
        given = {name: parsed[name] for name, values in self.options.items() if values}
        return {"source": list(map(str, self.files)), **given}

    def command_line(self) -> str:
        flags = self._flags()
        options = [
            flags.option(name, list(map(str, values))) or ""
            for name, values in self.options.items()
            if values
        ]
        return flags.call(str(self.command.name), list(map(str, self.files)), options)

    def python_source(self) -> str:
        lines = "".join(f"    {name}={value!r},\n" for name, value in self.arguments().items())
        return f"import atmocorr\n\npredictions = atmocorr.predict_sites(\n{lines})"

    def _flags(self) -> Flags:
        return Flags({str(option.name): option.opts[-1] for option in self.command.params})
