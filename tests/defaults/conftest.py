import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, without_ray):
    """Each test works in an empty folder, as a new user does."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
