"""Compare a workflow with what is on disk, without a build: `status`, `verify` and `clean`.

Only `clean` writes anything, and only in the store.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from wetsky.errors import WetskyError
from wetsky.formats.atomic import names_in, remove_tree
from wetsky.formats.manifest import NAME, Entry, Manifest, read_manifest
from wetsky.report.finished_build import WriteManifest
from wetsky.report.text import first_few
from wetsky.store.intermediates import DamagedIntermediateError, Store
from wetsky.store.publish import HALF_PUBLISHED_KEY, PUBLISHED_KEY, product_faults
from wetsky.store.step import all_needs, walk
from wetsky.workflow.file import Workflow, settings_as_of_today
from wetsky.workflow.find import find_season, recorded_settings
from wetsky.workflow.inputs import DIGESTS_KEY, PARSED_CODE_KEY, InputFiles
from wetsky.workflow.missing import check_missing
from wetsky.workflow.ownership import OWNER_KEY, check_owner, checked_store, published_manifest
from wetsky.workflow.plan import Plan, entries, plan_as_noted, plan_season

_NAMES_SHOWN = 5
_NOTES = (DIGESTS_KEY, PARSED_CODE_KEY, PUBLISHED_KEY, HALF_PUBLISHED_KEY, OWNER_KEY)


class CannotCleanError(Exception):
    """What is unused cannot be told just now. The message says why."""


def status(workflow: Workflow) -> tuple[list[str], dict[str, int]]:
    """Why a run has work, which is nothing if all is up to date, and its steps counted by title."""
    published = published_manifest(workflow)
    store = Store(workflow.products)
    plan = plan_as_noted(workflow, InputFiles(store))
    reasons = ["there is no build, or its manifest is damaged"]
    if published:
        reasons = list(_changes(published, plan.root))
    expected = published.products if published else {}
    work: Counter[str] = Counter()
    try:
        for step in walk(plan.root, store, unmade_only=True):
            work[step.title] += 1
            if not all_needs(step, store)[1]:
                work[f"whatever more it takes to {step.title}"] += 1
        if not work and published and published.build == plan.root.key:
            expected = plan.root.result(store).expected()
    except DamagedIntermediateError as error:
        reasons.append(str(error))
    reasons += _product_faults(workflow, expected)
    if not reasons and (work or (published and published.build != plan.root.key)):
        reasons.append("intermediates are missing" if work else "the last build was not published")
    reasons += _obstacles(plan, published, store)
    if reasons:
        work["publish the products"] = 1
    return reasons, work


def _obstacles(plan: Plan, published: Manifest | None, store: Store) -> list[str]:
    """Files that a run would try again, and anything for which it would refuse to publish."""
    unread = store.unread_digests()
    found = [
        f"{name}: could not be read, and would be tried again: {raw.name}"
        for name, season in plan.seasons.items()
        for raw in season.raw_files
        if raw.digest in unread
    ][:_NAMES_SHOWN]
    try:
        checked_store(plan.workflow)
        check_missing(plan, published, store)
    except WetskyError as error:
        found.append(f"a run would stop: {error}")
    return found


def season_staleness(workflow: Workflow, season: str) -> str | None:
    """Why a run would change this season's products, if it would."""
    published, store = read_manifest(workflow.products / NAME), Store(workflow.products)
    if published is None:
        return "its manifest is missing or damaged"
    try:
        plan = plan_season(workflow, season, InputFiles(store))
    except WetskyError as error:
        return f"a run would now fail ({error})"
    if workflow.seasons[season].files and not plan.files:
        return f"a run would now fail ({plan.found.why_no_files})"
    if entries(plan.raw_files) != published.inputs.get(season):
        return "its raw files have changed since"
    now = recorded_settings(workflow, {season: plan.found})
    before = settings_as_of_today(published, now)
    if before["table"] != now["table"] or before["seasons"].get(season) != now["seasons"][season]:
        return "its settings have changed since"
    if not plan.summarised.is_made(store):
        return "wetsky has changed since, or its intermediates are gone"
    return None


def verify(workflow: Workflow, workers: int = 1) -> tuple[list[str], Manifest]:
    """Every difference from the manifest. Raw files are read in full, whatever their stamps."""
    published = published_manifest(workflow)
    if published is None:
        path = workflow.products / NAME
        raise WetskyError(f"{path} is missing or damaged; `wetsky run` makes it")
    found = _product_faults(workflow, published.products)
    input_files = InputFiles(Store(workflow.products), workers, trust_stamps=False)
    seasons = {name: find_season(workflow, name) for name in workflow.seasons}
    for name in published.inputs | seasons:
        matches = (seasons[name].files, seasons[name].soundings) if name in seasons else ()
        now = entries(raw for each in matches for raw in input_files.raw_files(each).values())
        changes = _file_changes(published.inputs.get(name, {}), now)
        found += [f"raw file {how}: {file}" for how, files in changes.items() for file in files]
    settings = recorded_settings(workflow, seasons)
    for change in _setting_changes(settings_as_of_today(published, settings), settings):
        found.append(f"setting changed since the build: {change}")
    return found, published


def differences(original: Manifest, repeated: Manifest) -> list[str]:
    """The products of two builds that differ, followed by what may be the cause."""
    changes = _file_changes(original.products, repeated.products)
    found = [f"product {how}: {name}" for how, names in changes.items() for name in names]
    return [*found, *_changes(original, repeated)] if found else []


def _product_faults(workflow: Workflow, expected: Mapping[str, Entry]) -> list[str]:
    faults = product_faults(workflow.products, expected)
    return [f"product {fault}: {name}" for name, fault in faults.items()]


def _changes(published: Manifest, now: Manifest | WriteManifest) -> Iterator[str]:
    for season, files in now.inputs.items():
        for how, names in _file_changes(published.inputs.get(season, {}), files).items():
            if names:
                yield f"{season}: raw files {how}: {first_few(names, _NAMES_SHOWN)}"
    for change in _setting_changes(settings_as_of_today(published, now.workflow), now.workflow):
        yield f"setting changed: {change}"
    for change in _setting_changes(published.versions, now.versions):
        yield f"version changed: {change}"
    if recoded := [kind for kind, code in now.code.items() if published.code.get(kind) != code]:
        yield f"code changed: {', '.join(recoded)}"


def _file_changes(before: Mapping[str, Entry], now: Mapping[str, Entry]) -> dict[str, list[str]]:
    return {
        "new": [name for name in now if name not in before],
        "changed": [name for name in now if name in before and now[name] != before[name]],
        "missing": [name for name in before if name not in now],
    }


def _setting_changes(before: Any, now: Any, where: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in before | now:
            yield from _setting_changes(before.get(key), now.get(key), f"{where}.{key}".lstrip("."))
    elif isinstance(before, dict) or isinstance(now, dict):
        yield f"{where} {'removed' if now is None else 'added'}"
    elif before != now:
        yield f"{where} from {_shown(before)} to {_shown(now)}"


def _shown(value: object) -> str:
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def clean(workflow: Workflow, *, dry_run: bool) -> list[int]:
    """Drop the intermediates that the workflow no longer uses, and return their sizes in bytes.

    Where locks do not show a running build, at worst it must make something again.
    """
    store = Store(workflow.products)
    if not store.folder.is_dir():
        return []
    check_owner(workflow, store)
    with store.alone() as alone:
        if not alone:
            raise CannotCleanError("a build is running")
        # Listed before planning, so that what a later build adds is left alone.
        keys, outputs = store.keys(), names_in(store.outputs)
        plan = plan_as_noted(workflow, InputFiles(store))
        # The work on a disk that is away is still wanted.
        check_missing(plan, read_manifest(workflow.products / NAME), store)
        roots = [plan.root, *(season.file_list for season in plan.seasons.values())]
        steps = [step for root in roots for step in walk(root, store, unmade_only=False)]
        used = {*_NOTES, *(step.key for step in steps)}
        used.update(key for step in steps if store.has(step.key) for key in step.parts(store))
        if not all(all_needs(step, store)[1] for step in steps):
            raise CannotCleanError("new logs must be read to tell what is unused; run first")
        unused = [store.path(key) for key in keys if key not in used]
        unused += [store.outputs / key for key in outputs if key not in used]
        sizes = _file_sizes([*unused, *store.abandoned()])
        if not dry_run:
            for path in [*unused, *store.locks.glob("*")]:
                if path.is_dir():
                    remove_tree(path)
                else:
                    path.unlink(missing_ok=True)
            store.empty_scratch()
        return sizes


def _file_sizes(paths: Iterable[Path]) -> list[int]:
    sizes = []
    for path in paths:
        with suppress(FileNotFoundError):
            files = path.rglob("*") if path.is_dir() else [path]
            sizes += [file.lstat().st_size for file in files if not file.is_dir()]
    return sizes
