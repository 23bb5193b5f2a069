"""What a run would do and why, and what differs from the manifest. Nothing is written."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from wetsky.errors import WetskyError
from wetsky.formats import manifest
from wetsky.formats.manifest import Entry, Manifest
from wetsky.report.finished_build import WriteManifest
from wetsky.store.intermediates import DamagedIntermediateError, Store
from wetsky.store.publish import product_faults
from wetsky.store.step import all_needs, walk
from wetsky.workflow.file import Workflow
from wetsky.workflow.find import find_season
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.missing import check_missing
from wetsky.workflow.ownership import check_owner, check_product_versions, check_usual_names
from wetsky.workflow.plan import Plan, entries, plan_as_noted
from wetsky.workflow.recorded import recorded_settings, settings_as_of_today

_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Status:
    reasons: list[str]  # empty when everything is up to date
    work: dict[str, int]  # steps, by title


def status(workflow: Workflow) -> Status:
    published = check_product_versions(workflow)
    store = Store(workflow.products)
    plan = plan_as_noted(workflow, InputFiles(store))
    reasons = (
        list(_changes(published, plan.root))
        if published
        else ["there is no build, or its manifest is damaged"]
    )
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
    if faults := product_faults(workflow.products, expected):
        reasons += [f"product {fault}: {name}" for name, fault in faults.items()]
    if not reasons and (work or (published and published.build != plan.root.key)):
        reasons.append("intermediates are missing" if work else "the last build was not published")
    reasons += _obstacles(plan, published, store)
    if reasons:
        work["publish the products"] = 1
    return Status(reasons, dict(work))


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
        check_owner(plan.workflow, store)
        check_usual_names(plan.workflow, store)
        check_missing(plan, published, accept_missing=False)
    except WetskyError as error:
        found.append(f"a run would stop: {error}")
    return found


def verify(workflow: Workflow, workers: int = 1) -> tuple[list[str], Manifest]:
    """Every difference from the manifest. Raw files are read in full, whatever their stamps."""
    published = check_product_versions(workflow)
    if published is None:
        raise WetskyError(
            f"{workflow.products / manifest.NAME} is missing or damaged; `wetsky run` makes it"
        )
    faults = product_faults(workflow.products, published.products)
    found = [f"product {fault}: {name}" for name, fault in faults.items()]
    input_files = InputFiles(Store(workflow.products), workers, trust_stamps=False)
    seasons = {name: find_season(workflow, name) for name in workflow.seasons}
    now = {
        name: entries(input_files.raw_files(season.files).values())
        | entries(input_files.raw_files(season.soundings).values())
        for name, season in seasons.items()
    }
    for name in published.inputs | now:
        changes = _file_changes(published.inputs.get(name, {}), now.get(name, {}))
        found += [f"raw file {how}: {file}" for how, files in changes.items() for file in files]
    found += [
        f"setting changed since the build: {change}"
        for change in _setting_changes(
            settings_as_of_today(published), recorded_settings(workflow, seasons)
        )
    ]
    return found, published


def differences(original: Manifest, repeated: Manifest) -> list[str]:
    """The products of two builds that differ, followed by what may be the cause."""
    changes = _file_changes(original.products, repeated.products)
    found = [f"product {how}: {name}" for how, names in changes.items() for name in names]
    return [*found, *_changes(original, repeated)] if found else []


def _changes(published: Manifest, now: Manifest | WriteManifest) -> Iterator[str]:
    for season, files in now.inputs.items():
        for how, names in _file_changes(published.inputs.get(season, {}), files).items():
            if names:
                more = f" and {len(names) - _NAMES_SHOWN:,} more" if names[_NAMES_SHOWN:] else ""
                yield f"{season}: raw files {how}: {', '.join(names[:_NAMES_SHOWN])}{more}"
    for change in _setting_changes(settings_as_of_today(published), now.workflow):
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
