"""Run the benchmarks and print a table of results: ``python -m benchmarks [AREA]...``."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import Unavailable


def main(requested: list[str]) -> int:
    module_names = (info.name for info in pkgutil.iter_modules([str(Path(__file__).parent)]))
    areas = [name for name in module_names if name not in ("__main__", "measuring")]
    names = requested or areas
    if unknown := set(names) - set(areas):
        sys.exit(f"there is no benchmark named {unknown.pop()}. Choose from {', '.join(areas)}")
    missed = 0
    for name in names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n| result | atmocorr | comparison | target |\n|---|---|---|---|")
        try:
            for figure in module.figures():
                verdict = "" if figure.met is None else ": met" if figure.met else ": MISSED"
                cells = (figure.name, figure.ours, figure.peer, figure.target + verdict)
                print("|", " | ".join(cells), "|", flush=True)
                missed += "MISSED" in verdict
        except Unavailable as reason:
            print(f"\nThis benchmark could not be completed: {reason}.")
            missed += bool(requested)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
