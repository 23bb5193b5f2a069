"""When a finished build may replace the products, and when it must not."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wetsky.formats import manifest
from wetsky.formats.atomic import names_in
from wetsky.store import publish
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.workflow import ownership
from wetsky.workflow.file import Workflow
from wetsky.workflow.missing import check_missing
from wetsky.workflow.plan import Plan


@dataclass(frozen=True)
class ProductsBefore:
    """The products folder as a build found it."""

    build: str | None  # the key in its manifest
    stamp: list[int]  # changes whenever a build is published


def check_folder(workflow: Workflow) -> None:
    """Refuse a products folder that this workflow must not write to. Nothing is written."""
    for folder in (workflow.products.parent, workflow.products):
        names_in(folder)  # so that NFS shows a build that another machine has just published
    ownership.check_product_versions(workflow)
    store = Store(workflow.products)
    ownership.check_owner(workflow, store)
    ownership.check_usual_names(workflow, store)


def products_before(workflow: Workflow, store: Store) -> ProductsBefore:
    """Undo an exchange of folders that was killed, and note what is published."""
    with store.lock("publish"):
        publish.recover(workflow.products, store)
        stamp = []
        with suppress(FileNotFoundError):
            status = workflow.products.stat()
            stamp = [status.st_ino, status.st_mtime_ns]
        return ProductsBefore(_build_in(workflow.products), stamp)


def check_plan(plan: Plan, store: Store, *, accept_missing: bool) -> list[str]:
    """Refuse a plan that must not be published, before any work; else give notices about it."""
    published = manifest.read_manifest(plan.workflow.products / manifest.NAME)
    if published and ownership.check_owner(plan.workflow, store):
        ownership.claim(plan.workflow, store)  # it may have been renamed
    return check_missing(plan, published, accept_missing=accept_missing)


def is_published(plan: Plan, store: Store) -> bool:
    """Whether every product is as this plan would make it."""
    return plan.root.is_made(store) and not publish.product_faults(
        plan.workflow.products, plan.root.result(store).expected()
    )


def publish_if_current(
    plan: Plan, load: Callable[[], Workflow], before: ProductsBefore, store: Store
) -> None:
    """Raises StalePlanError if the workflow, a raw file or the products have changed since."""

    def check_not_overtaken(folder: Path) -> None:
        names_in(folder)
        if _build_in(folder) not in (before.build, plan.root.key):
            raise StalePlanError("another run published newer products")

    workflow = plan.workflow
    with store.lock("publish"):
        if load() != workflow:
            raise StalePlanError(f"{workflow.path} changed during the run")
        plan.check_inputs_unchanged()
        publish.recover(workflow.products, store)
        check_not_overtaken(workflow.products)
        if not is_published(plan, store):
            products = plan.root.products(store)
            ownership.check_names(workflow, products, store)
            is_ours = ownership.check_owner(workflow, store)
            publish.publish(products, workflow.products, store, check_not_overtaken)
            if is_ours:
                ownership.claim(workflow, store)


def _build_in(folder: Path) -> str | None:
    published = manifest.read_manifest(folder / manifest.NAME)
    return published.build if published else None
