import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

SAMPLES = Path(os.environ.get("WETSKY_SAMPLES", Path(__file__).parents[2] / "shared" / "samples"))


@pytest.fixture(scope="session")
def samples():
    """Reference inputs with known answers, which are kept outside the project."""
    if not SAMPLES.is_dir():
        pytest.skip("no reference samples; set WETSKY_SAMPLES to their folder")
    return SAMPLES


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield
