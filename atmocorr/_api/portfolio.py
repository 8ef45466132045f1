"""Turn the rows of a manifest into projects, each with its own files and options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

from atmocorr._api.options import SiteOptions, reading_options
from atmocorr._api.resolve import files_to_read
from atmocorr._batch.projects import Project
from atmocorr._errors import InputError, collect_warnings, replay_warnings
from atmocorr._files import PathLike
from atmocorr._io.manifest import read_manifest
from atmocorr._io.table import as_source
from atmocorr._site.annual.study import Study

_OPTION_TYPES = get_type_hints(SiteOptions)
_COLUMNS = ("plane", "weather", "annual_yield", *_OPTION_TYPES)
_NUMBER_COLUMNS = (
    "annual_yield",
    "cell_temperature",
    *(name for name, kind in _OPTION_TYPES.items() if kind == float | None),
)


@dataclass(frozen=True)
class Portfolio:
    """A manifest's valid projects, a message for each invalid row, and every file that it names."""

    projects: list[Project]
    failures: list[str]
    files: list[str]


def read_portfolio(
    path: PathLike,
    plane: str | None,
    options: Mapping[str, Any],
    plan: Callable[[str | None, Any, float | None], Study],
) -> Portfolio:
    """Return a manifest's projects. A filled cell replaces the option of the call.

    ``plan`` takes a project's plane, site options and annual yield.
    """
    manifest = read_manifest(path, _COLUMNS, _NUMBER_COLUMNS)
    projects, errors, files = [], {}, []
    first_lines: dict[tuple[str, str], int] = {}
    with collect_warnings() as diagnostics:  # Many rows give the same warnings.
        for row in manifest.rows:
            place = manifest.place(row)
            try:
                cells = manifest.values(row)
                name, file = cells["name"], cells["file"]
                files += files_to_read(file, None, cells)
                if (first := first_lines.setdefault((name, file), row.line)) != row.line:
                    raise InputError(
                        f"line {first} has the same name and file. Give this row another name",
                        code="invalid-value",
                    )
                own = {**options, **{key: cells[key] for key in _OPTION_TYPES if key in cells}}
                study = plan(cells.get("plane", plane), own, cells.get("annual_yield"))
                weather = as_source(cells["weather"]) if "weather" in cells else None
                projects.append(
                    Project(name, place, as_source(file), weather, study, reading_options(own))
                )
            except InputError as error:
                errors[place] = error
    replay_warnings(diagnostics)
    if not projects and len(errors) > 1 and len(set(map(str, errors.values()))) == 1:
        error_of_all = next(iter(errors.values()))  # An option of the call is probably wrong.
        raise InputError(
            f"{manifest.table.name}, every row: {error_of_all}", code=error_of_all.code
        )
    return Portfolio(projects, [f"{place}: {error}" for place, error in errors.items()], files)


def check_portfolio_options(source: object, **for_one_site: object) -> None:
    """Raise an error for an argument that cannot be combined with a manifest."""
    if source is not None:
        raise InputError(
            "give either files or `sites=`, not both. The manifest names each project's file",
            code="conflicting-options",
        )
    for name, value in for_one_site.items():
        if value is not None:
            remedy = f"Add the column {name} to the manifest" if name in _COLUMNS else "Remove it"
            raise InputError(
                f"`{name}=` belongs to one site, so it cannot be combined with `sites=`. {remedy}",
                code="conflicting-options",
            )
