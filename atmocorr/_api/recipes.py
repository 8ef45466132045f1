"""Record the command line that reproduces a fitted coefficient set."""

import shlex
from typing import Any

import numpy as np

from atmocorr._api.resolve import path_arguments


def command_line(subcommand: str, source: object, arguments: dict[str, Any]) -> str:
    """Return the command line that reproduces a set.

    Data that were not read from a file appear as a placeholder in capitals, such as SOURCE.
    """
    words = ["atmocorr", subcommand, *(path_arguments(source) or ["SOURCE"])]
    for name, value in arguments.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            if value:
                words.append(flag)
        elif name == "columns":
            for quantity, names in value.items():
                for column_name in [names] if isinstance(names, str) else names:
                    words += ["--column", f"{quantity}={column_name}"]
        elif name == "rated_current":
            words += [word for current in np.ravel(value) for word in (flag, str(current))]
        elif name == "aod_range":
            words += [flag, *map(str, value)]
        else:
            text = name.upper() if hasattr(value, "index") else str(value)
            words += [word for item in path_arguments(value) or [text] for word in (flag, item)]
    return shlex.join([*words, "-o", "MODEL.json"])
