import pytest

from tests.site import LOGS, SWEEPS, Site


def built(tmp_path_factory, workflow):
    site = Site.made(tmp_path_factory.mktemp("built"), workflow)
    site.wetsky("run")
    return site


@pytest.fixture(scope="session")
def built_site(tmp_path_factory):
    return built(tmp_path_factory, SWEEPS + LOGS)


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
    site = Site.made(tmp_path_factory.mktemp("next"), LOGS)
    site.add_log(3)
    site.wetsky("run")
    return site.bytes()
