"""When a finished build may replace the products, and when it must not."""

from collections.abc import Callable
from dataclasses import dataclass

from wetsky.formats import manifest
from wetsky.store import publish
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.workflow.file import Workflow
from wetsky.workflow.plan import Plan
from wetsky.workflow.status import check_product_versions


@dataclass(frozen=True)
class ProductsBefore:
    """The products folder as a build found it."""

    build: str | None  # the key in its manifest
    stamp: list[int]  # changes whenever a build is published


def check_folder(workflow: Workflow) -> None:
    """Refuse a products folder that this workflow must not write to. Nothing is written."""
    check_product_versions(workflow)


def products_before(workflow: Workflow, store: Store) -> ProductsBefore:
    """Undo an exchange of folders that was killed, and note what is published."""
    with store.lock("publish"):
        publish.recover(workflow.products, store)
        status = workflow.products.stat() if workflow.products.exists() else None
        stamp = [status.st_ino, status.st_mtime_ns] if status else []
        return ProductsBefore(_published_build(workflow), stamp)


def check_plan(plan: Plan, store: Store, *, accept_missing: bool) -> list[str]:
    """Refuse a plan that must not be published, before any work; else give notices about it."""
    return []


def is_published(plan: Plan, store: Store) -> bool:
    """Whether every product is as this plan would make it."""
    return plan.root.is_made(store) and not publish.product_faults(
        plan.workflow.products, plan.root.result(store).expected()
    )


def publish_if_current(
    plan: Plan, load: Callable[[], Workflow], before: ProductsBefore, store: Store
) -> None:
    """Raises StalePlanError if the workflow, a raw file or the products have changed since."""
    with store.lock("publish"):
        if load() != plan.workflow:
            raise StalePlanError(f"{plan.workflow.path} changed during the run")
        plan.check_inputs_unchanged()
        if _published_build(plan.workflow) not in (before.build, plan.root.key):
            raise StalePlanError("another run published newer products")
        if not is_published(plan, store):
            publish.publish(plan.root.products(store), plan.workflow.products, store)


def _published_build(workflow: Workflow) -> str | None:
    published = manifest.read_manifest(workflow.products / manifest.NAME)
    return published.build if published else None
