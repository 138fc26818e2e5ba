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


@pytest.fixture
def samples():
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the sample files of other programs are not beside this checkout")
    return folder


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that the other core has work until it ends."""
    items.sort(key=lambda item: item.path.name != "test_sweeps.py")
