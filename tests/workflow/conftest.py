import shutil
import tempfile
from pathlib import Path

import pytest

from tests.folders import monthly_site


@pytest.fixture(scope="session")
def built_months(tmp_path_factory):
    site = monthly_site(tmp_path_factory.mktemp("months"))
    site.wetsky("run")
    return site


@pytest.fixture
def months(built_months, tmp_path):
    """A built site of ten rms logs in three folders."""
    return built_months.copy(tmp_path / "site")


@pytest.fixture
def open_months(built_months):
    """Like `months`, where other users can reach it."""
    top = Path(tempfile.mkdtemp())
    site = built_months.copy(top / "site")
    for folder in (top, site.folder):
        folder.chmod(0o755)
    yield site
    shutil.rmtree(top)
