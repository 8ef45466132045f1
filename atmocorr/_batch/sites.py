"""Group input files by site, and process the sites in parallel."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any, Protocol, TypeAlias, TypeVar

from atmocorr._batch.alternatives import separate_alternatives
from atmocorr._conditions.site import site_key
from atmocorr._errors import InputError, warn
from atmocorr._io.inputs import Input, Inputs, open_inputs, preview
from atmocorr._io.options import ReadingOptions, check_options, user_column_names
from atmocorr._io.site_files import holds_weather
from atmocorr._io.sites import read_resources
from atmocorr._io.table import is_documentation_file
from atmocorr._parallel import WORKER_KILLED_MESSAGE, run_parallel_tasks
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.weather.resource import Resource

MIN_SITES_FOR_WORKERS = (
    4  # With fewer sites than this, starting the workers takes longer than the calculation.
)


class _HasSiteFacts(Protocol):
    @property
    def facts(self) -> SiteFacts: ...


_Result = TypeVar("_Result", bound=_HasSiteFacts)
Outcome: TypeAlias = tuple[list[_Result], list[str]]


class Store(Protocol[_Result]):
    """Storage for the results of finished sites."""

    def get(self, name: str) -> Outcome[_Result] | None: ...

    def keep(self, name: str, outcome: Outcome[_Result]) -> Outcome[_Result]:
        """Save a site's outcome, and return the part of it that must stay in memory."""


@contextmanager
def file_groups(
    files: Inputs | Sequence[Input], options: ReadingOptions, *, one_site: bool
) -> Iterator[list[list[Input]]]:
    """Yield the files grouped by the site in their headers. Each group is merged later."""
    check_options(options)
    with open_inputs(files) as inputs:
        yield [inputs] if len(inputs) == 1 else _group_files_by_site(inputs, options, one_site)


def _group_files_by_site(
    inputs: list[Input], options: ReadingOptions, one_site: bool
) -> list[list[Input]]:
    groups: dict[object, list[Input]] = {}
    key_by_name: dict[str, object] = {}
    multi_site_files, has_position = [], options.get("latitude") is not None
    files = []
    for item in inputs:
        header = preview(item, user_column_names(options))
        file, layout = header.file, header.layout
        files.append(file)
        key: object = file
        if layout and layout.named:
            key = key_by_name[site_key(layout.name)] = site_key(layout.name)
            multi_site_files += [file] if layout.several_sites else []
        elif layout and "latitude" in layout.position:
            key = layout.position["latitude"], layout.position.get("longitude")
            key_by_name[site_key(layout.name)] = key
        elif not file.in_folder:
            key = file if not has_position and layout and holds_weather(layout, options) else None
        elif is_documentation_file(file.content):
            warn("file-unused", "", f"{file.name} was ignored, because it is not a data file")
            continue
        elif one_site and has_position:
            key = None
        groups.setdefault(key, []).append(file)
    if (site := options.get("site")) is None and groups:
        return list(groups.values())
    if site_key(site or "") not in key_by_name:
        return [files]
    site_files = groups[key_by_name[site_key(site or "")]]
    return [[file for file in files if file in site_files or file in multi_site_files]]


def run_tasks(
    function: Callable[..., Outcome[_Result]],
    tasks: Mapping[str, tuple[str, tuple[Any, ...]]],
    store: Store[_Result] | None,
    jobs: int | None = None,
) -> Iterator[tuple[str, Outcome[_Result]]]:
    """Yield each task's name and outcome. A task is a label for messages, and its arguments."""
    pending = {}
    for name, (_, arguments) in tasks.items():
        if store and (saved := store.get(name)):
            yield name, saved
        else:
            pending[name] = arguments
    for name, outcome in run_parallel_tasks(function, pending, jobs=jobs):
        if outcome is None:
            yield name, ([], [f"{tasks[name][0]}: {WORKER_KILLED_MESSAGE}"])
        else:
            yield name, store.keep(name, outcome) if store else outcome


def run_at_each_site(
    groups: Sequence[Sequence[Input]],
    work: Callable[[Resource], list[_Result]],
    options: ReadingOptions,
    progress: Callable[[int, int], None] = lambda done, total: None,
    jobs: int | None = None,
    store: Store[_Result] | None = None,
) -> Outcome[_Result]:
    """Call ``work`` for every site. Return the results, and a message for each failed file."""

    def run(named: dict[str, Sequence[Input]]) -> Iterator[tuple[str, Outcome[_Result]]]:
        tasks = {
            name: (", ".join(file.name for file in files), (files, work, options))
            for name, files in named.items()
        }
        return run_tasks(_process_file_group, tasks, store, jobs)

    done = {}
    for name, outcome in run({str(number): group for number, group in enumerate(groups)}):
        done[int(name)] = outcome
        progress(len(done), len(groups))
    outcomes = [done[number] for number in range(len(groups))]
    # A header may not list every site in its file. Merge the groups that share a site.
    for first, *others in _groups_with_same_station(outcomes):
        related = [file for number in (first, *others) for file in groups[number]]
        ((_, merged),) = run({f"{first}-merged": related})
        if len(merged[1]) > sum(len(outcomes[number][1]) for number in (first, *others)):
            # The files cannot be merged (two TMY files, for example), so keep separate results.
            continue
        outcomes[first] = merged
        for number in others:
            outcomes[number] = [], []
    results = [result for site_results, _ in outcomes for result in site_results]
    return results, [failure for _, failed in outcomes for failure in failed]


def _is_unnamed(facts: SiteFacts) -> bool:
    """Return whether the site has no name of its own, and is named after its file."""
    names = (PurePath(source).name for source in facts.sources)
    return any(name.startswith(f"{facts.site.name}.") for name in names)


def _station_key(facts: SiteFacts) -> object:
    site = facts.site
    if _is_unnamed(facts):
        return facts.sky, round(site.latitude, 3), round(site.longitude, 3)
    return facts.sky, site_key(site.name), round(site.latitude, 1), round(site.longitude, 1)


def _have_overlapping_periods(sites: Iterable[SiteFacts]) -> bool:
    """Return whether weather files or unnamed tables overlap in time, as two scenarios would."""
    spans = sorted(
        (facts.start[:10], facts.end[:10])
        for facts in sites
        if _is_unnamed(facts) or facts.sky != "clear"
    )
    return any(later[0] < end or later == (start, end) for (start, end), later in pairwise(spans))


def _may_be_joined(sites: Sequence[SiteFacts]) -> bool:
    # Among three or more weather files, some may be yearly files although others overlap.
    if len(sites) > 2 and sites[0].sky != "clear":
        return True
    return len(sites) > 1 and not _have_overlapping_periods(sites)


def _groups_with_same_station(outcomes: Sequence[Outcome[_Result]]) -> list[list[int]]:
    """Return the indices of the outcomes that have results for the same station, in groups."""
    by_station: dict[object, dict[int, SiteFacts]] = {}
    for number, (results, _) in enumerate(outcomes):
        for result in results:
            by_station.setdefault(_station_key(result.facts), {})[number] = result.facts
    related = (
        set(members) for members in by_station.values() if _may_be_joined(list(members.values()))
    )
    linked: list[set[int]] = []
    for shared in related:
        unrelated = [numbers for numbers in linked if not numbers & shared]
        linked = [*unrelated, shared.union(*(numbers for numbers in linked if numbers & shared))]
    return [sorted(numbers) for numbers in linked]


def _process_file_group(
    group: Sequence[Input], work: Callable[[Resource], list[_Result]], options: ReadingOptions
) -> Outcome[_Result]:
    """Return a site's results and failures. If one file is bad, the other files are still used."""
    outcomes = [
        _process_files(files, work, options) for files in separate_alternatives(group, options)
    ]
    failures = dict.fromkeys(failure for _, failed in outcomes for failure in failed)
    return [result for results, _ in outcomes for result in results], list(failures)


def _process_files(
    files: Sequence[Input], work: Callable[[Resource], list[_Result]], options: ReadingOptions
) -> Outcome[_Result]:
    results: list[_Result] = []
    failures: list[str] = []
    # The copies cache the file contents, so that memory is freed when this function returns.
    resources = read_resources([replace(file) for file in files], None, options, failures=failures)
    for resource in resources:
        try:
            results += work(resource)
        except InputError as error:
            failures.append(f"{resource.records[0].source}: {error}")
    used = {source for result in results for source in result.facts.sources}
    dropped_sites = [
        item.text for each in resources for item in each.diagnostics if item.code == "site-dropped"
    ]
    # An error may name only one of the files that it affects.
    for name in (file.name for file in files if file.name not in used):
        if any(name in failure for failure in failures):
            continue
        if reasons := [text for text in dropped_sites if name in text]:
            failures.append(reasons[0])
        elif not results:
            reason = f": {failures[0]}" if failures else ""
            failures.append(f"{name}: the file's site gave no result{reason}")
    return results, failures
