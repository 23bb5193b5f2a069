"""Make steps in this process, with no Luigi and no figures."""

import tomlkit

from wetsky.store.intermediates import Store
from wetsky.store.step import all_needs
from wetsky.workflow.file import load_workflow
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.plan import plan_season


def make(step, store):
    if not step.is_made(store):
        for _ in range(1 + step.plans_later):
            for need in all_needs(step, store)[0]:
                make(need, store)
        store.put(step.key, step.make(store))
    return step.result(store)


def fit_season(folder, season, **table):
    """The `SeasonResult` of a season with these keys, whose files are in `folder`."""
    (folder / "w.toml").write_text(tomlkit.dumps({"table": table, "seasons": {"s": season}}))
    workflow = load_workflow(folder / "w.toml")
    store = Store(workflow.products)
    with store.in_use():
        return make(plan_season(workflow, "s", InputFiles(store)).summarised, store)
