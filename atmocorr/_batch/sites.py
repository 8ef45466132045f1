"""Many sites at once: which files belong together, and each site's results from the workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath
from typing import Protocol, TypeAlias, TypeVar

from atmocorr._conditions.site import site_key
from atmocorr._errors import InputError, warn
from atmocorr._io.inputs import Input, Inputs, opened, preview
from atmocorr._io.options import ReadingOptions, check_options, given_titles
from atmocorr._io.site_files import holds_weather
from atmocorr._io.sites import read_resources
from atmocorr._io.table import is_paperwork
from atmocorr._parallel import LOST, as_finished
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.weather.resource import Resource

FEW_SITES = 4  # Below this, starting workers takes longer than the work.


class _OfASite(Protocol):
    @property
    def facts(self) -> SiteFacts: ...


_Result = TypeVar("_Result", bound=_OfASite)
Outcome: TypeAlias = tuple[list[_Result], list[str]]


class Store(Protocol[_Result]):
    """Where finished sites are kept by name."""

    def get(self, name: str) -> Outcome[_Result] | None: ...

    def keep(self, name: str, outcome: Outcome[_Result]) -> Outcome[_Result]:
        """Return what must stay in memory."""


@contextmanager
def file_groups(
    files: Inputs | Sequence[Input], options: ReadingOptions, *, one_site: bool
) -> Iterator[list[list[Input]]]:
    """Yield the files grouped by the site that their first lines give, for each to be merged."""
    check_options(options)
    with opened(files) as inputs:
        yield [inputs] if len(inputs) == 1 else _by_site(inputs, options, one_site)


def _by_site(inputs: list[Input], options: ReadingOptions, one_site: bool) -> list[list[Input]]:
    groups: dict[object, list[Input]] = {}
    called: dict[str, object] = {}
    mixed, placed = [], options.get("latitude") is not None
    files = []
    for each in inputs:
        header = preview(each, given_titles(options))
        file, layout = header.file, header.layout
        files.append(file)
        key: object = file
        if layout and layout.named:
            key = called[site_key(layout.name)] = site_key(layout.name)
            mixed += [file] if layout.several_sites else []
        elif layout and "latitude" in layout.position:
            key = layout.position["latitude"], layout.position.get("longitude")
            called[site_key(layout.name)] = key
        elif not file.in_folder:
            key = file if not placed and layout and holds_weather(layout, options) else None
        elif is_paperwork(file.content):
            warn("unused", "", f"passed over {file.name}, which holds no data")
            continue
        elif one_site and placed:
            key = None
        groups.setdefault(key, []).append(file)
    if (site := options.get("site")) is None and groups:
        return list(groups.values())
    if site_key(site or "") not in called:
        return [files]
    own = groups[called[site_key(site or "")]]
    return [[file for file in files if file in own or file in mixed]]


def at_each_site(
    groups: Sequence[Sequence[Input]],
    work: Callable[[Resource], list[_Result]],
    options: ReadingOptions,
    progress: Callable[[int, int], None] = lambda done, total: None,
    jobs: int | None = None,
    store: Store[_Result] | None = None,
) -> Outcome[_Result]:
    """Return what some work gives at every site, and the message for each file that gave none."""

    def finish(tasks: dict[str, Sequence[Input]]) -> Iterator[tuple[str, Outcome[_Result]]]:
        left = {}
        for name, files in tasks.items():
            if store and (earlier := store.get(name)):
                yield name, earlier
            else:
                left[name] = files, work, options
        for name, outcome in as_finished(_outcome, left, jobs=jobs):
            if outcome is None:
                yield name, ([], [f"{tasks[name][0].name}: {LOST}"])
            else:
                yield name, store.keep(name, outcome) if store else outcome

    done = {}
    for name, outcome in finish({str(number): group for number, group in enumerate(groups)}):
        done[int(name)] = outcome
        progress(len(done), len(groups))
    outcomes = [done[number] for number in range(len(groups))]
    # Only reading a file shows that a site further down it has another file too.
    for first, *others in _sharing_a_site(outcomes):
        together = [file for each in (first, *others) for file in groups[each]]
        ((_, merged),) = finish({f"{first}-merged": together})
        if len(merged[1]) > sum(len(outcomes[each][1]) for each in (first, *others)):
            continue  # Two typical years of one place, say, are two answers.
        outcomes[first] = merged
        for each in others:
            outcomes[each] = [], []
    results = [result for found, _ in outcomes for result in found]
    return results, [failure for _, failed in outcomes for failure in failed]


def _is_unnamed(facts: SiteFacts) -> bool:
    """Tell whether a site has only its file's name."""
    names = (PurePath(source).name for source in facts.sources)
    return any(name.startswith(f"{facts.site.name}.") for name in names)


def _station(facts: SiteFacts) -> object:
    site = facts.site
    if _is_unnamed(facts):
        return facts.sky, round(site.latitude, 3), round(site.longitude, 3)
    return facts.sky, site_key(site.name), round(site.latitude, 1), round(site.longitude, 1)


def _are_alternatives(settings: Iterable[SiteFacts]) -> bool:
    """Tell unnamed tables that cover the same days, as two scenarios or instruments do."""
    spans = sorted((each.start[:10], each.end[:10]) for each in settings if _is_unnamed(each))
    return any(later[0] < end or later == (start, end) for (start, end), later in pairwise(spans))


def _sharing_a_site(outcomes: Sequence[Outcome[_Result]]) -> list[list[int]]:
    """Return the sets of outcomes that are linked by results for the same station."""
    holders: dict[object, dict[int, SiteFacts]] = {}
    for number, (results, _) in enumerate(outcomes):
        for result in results:
            holders.setdefault(_station(result.facts), {})[number] = result.facts
    together = (
        set(held)
        for held in holders.values()
        if len(held) > 1 and not _are_alternatives(held.values())
    )
    linked: list[set[int]] = []
    for shared in together:
        apart = [numbers for numbers in linked if not numbers & shared]
        linked = [*apart, shared.union(*(numbers for numbers in linked if numbers & shared))]
    return [sorted(numbers) for numbers in linked]


def _outcome(
    group: Sequence[Input], work: Callable[[Resource], list[_Result]], options: ReadingOptions
) -> Outcome[_Result]:
    """Return a site's results and failures. A bad file does not cost the site its other files."""
    results: list[_Result] = []
    failures: list[str] = []
    copies = [replace(file) for file in group]  # What they read is let go with them.
    for resource in read_resources(copies, None, options, failures=failures):
        try:
            results += work(resource)
        except InputError as error:
            failures.append(f"{resource.records[0].source}: {error}")
    return results, failures
