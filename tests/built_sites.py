"""Fixtures that the tests of the tasks and of the runner share. Each site is built once."""

import pytest

from tests.luigid import Luigid
from tests.site import LOGS, SWEEPS, Site

_BUILT = {}  # pytest makes a session's fixture anew for each conftest.py that imports it


def built(tmp_path_factory, workflow, more_days=(), figures=False):
    if (key := (workflow, more_days, figures)) not in _BUILT:
        site = Site.made(tmp_path_factory.mktemp("built"), workflow)
        for day in more_days:
            site.add_log(day)
        site.wetsky("run", figures=figures)
        _BUILT[key] = site
    return _BUILT[key]


@pytest.fixture(scope="session")
def built_site(tmp_path_factory):
    return built(tmp_path_factory, SWEEPS + LOGS)


@pytest.fixture(scope="session")
def drawn_site(tmp_path_factory):
    """Like `built_site`, with its figures rendered."""
    return built(tmp_path_factory, SWEEPS + LOGS, figures=True)


@pytest.fixture(scope="session")
def luigid(tmp_path_factory):
    """A scheduler that has seen the builds of earlier tests."""
    with Luigid(tmp_path_factory.mktemp("luigid")) as server:
        yield server


@pytest.fixture
def own_luigid(tmp_path):
    """A scheduler that a test may pause or stop."""
    with Luigid(tmp_path) as server:
        yield server


@pytest.fixture(scope="session")
def built_logs(tmp_path_factory):
    return built(tmp_path_factory, LOGS)


@pytest.fixture
def site(built_site, tmp_path):
    """A site with a season of each kind, already built."""
    return built_site.copy(tmp_path / "site")


@pytest.fixture
def logs(built_logs, tmp_path):
    """A quicker site, with logs alone, already built."""
    return built_logs.copy(tmp_path / "site")


@pytest.fixture(scope="session")
def next_night(built_logs, tmp_path_factory):
    """The products of `logs` with day 3 added, built from nothing."""
    return built(tmp_path_factory, LOGS, more_days=(3,)).bytes()
