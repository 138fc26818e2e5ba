import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Ray lowers the priority of its workers, so the tests on the other core would starve them.
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112


@pytest.fixture
def samples():
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the sample files of other programs are not beside this checkout")
    return folder


def pytest_collection_modifyitems(items):
    """Each core takes a file at a time. The long ones go first, so that both have work until the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("sweeping", "api"))
