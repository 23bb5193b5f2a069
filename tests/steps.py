"""Make steps in this process, with no Luigi and no figures."""

import tomlkit

from wetsky.store.intermediates import Store
from wetsky.store.making import make_with_needs
from wetsky.workflow.file import load_workflow
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.plan import plan_season


def fit_season(folder, season, **table):
    """The `SeasonResult` of a season with these keys, whose files are in `folder`."""
    (folder / "w.toml").write_text(tomlkit.dumps({"table": table, "seasons": {"s": season}}))
    workflow = load_workflow(folder / "w.toml")
    store = Store(workflow.products)
    with store.in_use():
        summarised = plan_season(workflow, "s", InputFiles(store)).summarised
        make_with_needs(summarised, store)
        return summarised.result(store)
