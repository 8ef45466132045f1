"""How a fitted set is made again."""

import shlex
from typing import Any

import numpy as np

from atmocorr._api.resolve import input_files


def command(verb: str, source: object, arguments: dict[str, Any]) -> str:
    """Return the command line that makes the set again. Data from memory stand as capitals."""
    words = ["atmocorr", verb, *(input_files(source) or ["SOURCE"])]
    for name, value in arguments.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            if value:
                words.append(flag)
        elif name == "columns":
            words += [word for pair in value.items() for word in ("--column", "=".join(pair))]
        elif name == "rated_current":
            words += [word for each in np.ravel(value) for word in (flag, str(each))]
        elif name == "aod_range":
            words += [flag, *map(str, value)]
        else:
            in_memory = name.upper() if hasattr(value, "index") else str(value)
            words += [word for item in input_files(value) or [in_memory] for word in (flag, item)]
    return shlex.join([*words, "-o", "MODEL.json"])
