import pytest

from tests.command import wetsky
from tests.site import Site
from tests.skies import layer_at, log_bytes, observed, save

WORKFLOW = """
[seasons.mine]
instrument = "chajnantor-sti"
files = "phase.csv"
"""


@pytest.fixture(scope="session")
def notebook(tmp_path_factory):
    """A folder with a raw file of each kind, and a built workflow. Copy it to change it."""
    site = Site(tmp_path_factory.mktemp("notebook"))
    site.workflow.write_text(WORKFLOW)
    (site.folder / "phase.csv").write_bytes(log_bytes(0, count=4 * 3600))
    save(site.folder / "night.h5", observed(0, [layer_at(500)], n_cycles=60)[0])
    wetsky("simulate", "radiometer", site.folder / "made", "--hours", 3, "--quiet", 0.01)
    next((site.folder / "made").glob("*.[bB][rR][tT]")).rename(site.folder / "day.brt")
    site.wetsky("run")
    return site
