"""Bring a workflow's products up to date: plan, make, check that nothing moved, publish."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from wetsky.errors import WetskyError, disk_message
from wetsky.formats import manifest
from wetsky.formats.workflow import Workflow
from wetsky.tasks import publish
from wetsky.tasks.plan import Plan, make_plan
from wetsky.tasks.run_log import run_log
from wetsky.tasks.scheduling import Progress, Runner
from wetsky.tasks.status import check_product_versions
from wetsky.tasks.store import DamagedIntermediateError, StalePlanError, Store
from wetsky.tasks.survey import Survey

_LOG = logging.getLogger("wetsky")
_MAX_PLANS = 4


@dataclass(frozen=True)
class Outcome:
    products: Path
    run_log: Path
    changed: bool  # whether this run published anything
    summaries: dict[str, dict[str, Any]]  # each season's summary.json
    table_text: str
    notices: list[str]  # about this run alone

    @property
    def warnings(self) -> list[str]:
        seasons = self.summaries.items()
        return self.notices + [f"{name}: {said}" for name, s in seasons for said in s["warnings"]]

    @property
    def rejections(self) -> list[str]:
        rejected = (each for summary in self.summaries.values() for each in summary["rejected"])
        return [f"rejected {each['file']}: {each['reason']}" for each in rejected]


def build(
    load: Callable[[], Workflow],
    *,
    workers: int = 1,
    scheduler_url: str | None = None,
    verbose: bool = False,
    progress: Progress = lambda title, done, known: None,
) -> Outcome:
    """`load` is asked again before publishing, so that a slow run cannot undo a later edit."""
    workflow = load()
    check_product_versions(workflow)
    store = Store(workflow.products)
    try:
        # More BLAS threads would change the last bits of a result.
        with store.in_use(), run_log(store.run_log, verbose=verbose), threadpool_limits(1):
            _LOG.info("started %s with %d worker(s)", workflow.path.absolute(), workers)
            try:
                runner = Runner(store, workers, scheduler_url, progress)
                outcome = _build_until_settled(load, workflow, store, runner, workers)
            except BaseException as error:
                _LOG.error("failed: %s", str(error) or type(error).__name__)
                raise
            for message in [*outcome.warnings, *outcome.rejections]:
                _LOG.warning("%s", message)
            _LOG.info("finished: %s", "published" if outcome.changed else "up to date")
            return outcome
    except OSError as error:
        raise WetskyError(disk_message(error)) from error


def _build_until_settled(
    load: Callable[[], Workflow], first: Workflow, store: Store, runner: Runner, workers: int
) -> Outcome:
    notices: list[str] = []
    for plans_left in reversed(range(_MAX_PLANS)):
        workflow = load()
        if workflow.products != first.products:
            raise WetskyError(f"{workflow.path}: `products` changed during the run; run again")
        try:
            with store.lock("publish"):
                publish.recover(workflow.products, store)
                published = _published_build(workflow)
            survey = Survey(store, workers)
            plan = make_plan(workflow, survey)
            survey.save()
            runner.make(plan.root)
            with store.lock("publish"):
                changed = _publish_if_current(plan, load, published, store)
            release = plan.root.result(store)
            return Outcome(
                products=workflow.products,
                run_log=store.run_log,
                changed=changed,
                summaries=release.summaries,
                table_text=release.table_text,
                notices=notices + plan.notices,
            )
        except StalePlanError as error:
            if not plans_left:
                raise WetskyError(f"{error}; gave up after {_MAX_PLANS} tries") from None
            notice = f"{error}; planned again"
            if isinstance(error, DamagedIntermediateError):
                notice = f"{error}; dropped {store.drop_damaged()} to make again"
            notices.append(notice)
    raise AssertionError("unreachable")


def _published_build(workflow: Workflow) -> str | None:
    published = manifest.read_manifest(workflow.products / manifest.NAME)
    return published.build if published else None


def _publish_if_current(
    plan: Plan, load: Callable[[], Workflow], published_before: str | None, store: Store
) -> bool:
    folder = plan.workflow.products
    if load() != plan.workflow:
        raise StalePlanError(f"{plan.workflow.path} changed during the run")
    plan.check_inputs_unchanged()
    if _published_build(plan.workflow) not in (published_before, plan.root.key):
        raise StalePlanError("another run published newer products")
    if not publish.product_faults(folder, plan.root.result(store).expected()):
        return False
    publish.publish(plan.root.products(store), folder, store)
    return True
