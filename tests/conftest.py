import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# pytest's main process reads this file before it starts the two that run the tests. So that those need not wait,
# the fixtures import td2048 only when they are used.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The tests start dozens of processes, and each would compile td2048's source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# NumPy would start a thread for each core in each of those processes, and they spin while they wait for work.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

gc.set_threshold(50_000)  # By default Python would look for garbage all through the imports.

# No test cuts the power, and waiting for the disk is a sixth of a tiny run's time.
os.fsync = lambda descriptor: None

if sys.platform == "win32" and "WINEPREFIX" in os.environ:
    import _winapi

    del _winapi.CopyFile2  # Wine 8 lacks it, and shutil does without.


@pytest.fixture(scope="session", autouse=True)
def quick_pdf_fonts():
    """Embedding TrueType fonts takes a third of a figure's time. test_system.py checks that users get them."""
    from td2048.analysis.figures import canvas

    # matplotlib 3.11 cannot write a true minus sign in the quicker kind of font.
    canvas._TEXT_STYLE |= {"pdf.fonttype": 3, "axes.unicode_minus": False}


@pytest.fixture
def gate(tmp_path_factory):
    from gate import Gate

    gate = Gate(tmp_path_factory.mktemp("gate"))
    yield gate
    gate.open()  # Or a test that failed would leave its runs waiting.


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_ray(monkeypatch):
    """For tests of what a sweep does, not of where its runs go."""
    monkeypatch.setattr("td2048.sweeping.ray_startup.ray_is_installed", lambda: False)


@pytest.fixture
def samples():
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the sample files of other programs are not beside this checkout")
    return folder


def pytest_collection_modifyitems(items):
    """Each core takes a file at a time. The short ones go last, so that both have work until the end."""
    items.sort(key=lambda item: item.path.parent.name in ("config", "engine", "foreign", "solving"))
    # This one compiles for another CPU, so it need not wait while the other core compiles for this one.
    items.sort(key=lambda item: item.path.name != "test_cold_cache.py")
    gc.freeze()  # Else each collection of garbage walks through all of numba, pandas and matplotlib.
