"""What the manual says of clusters holds with Ray and with Slurm's signals."""

import contextlib
import os
import re
import signal
import subprocess

import pytest
from commands import CHECKOUT, not_on_windows, wait_for

from td2048.sweeping import ray_startup


@pytest.mark.parametrize(
    ("has_file", "typed", "mode"),
    [(True, None, "token"), (False, None, None), (True, "disabled", "disabled")],
)
def test_a_token_file_is_enough_to_join_a_cluster(folder, monkeypatch, has_file, typed, mode):
    for name in ("RAY_AUTH_MODE", "RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"):
        monkeypatch.delenv(name, raising=False)
    for name, value in {"HOME": str(folder), "USERPROFILE": str(folder), "RAY_AUTH_MODE": typed}.items():
        if value:
            monkeypatch.setenv(name, value)
    if has_file:
        (folder / ".ray").mkdir()
        (folder / ".ray" / "auth_token").write_text("secret")
    # Ray itself is not even imported.
    monkeypatch.setattr(ray_startup, "_first_settings", {})
    monkeypatch.setattr(ray_startup, "_without_api_server", contextlib.nullcontext)
    monkeypatch.setattr(ray_startup, "_without_monitors", contextlib.nullcontext)
    with ray_startup.contained_ray(fresh_token=False):
        assert os.environ.get("RAY_AUTH_MODE") == mode


@not_on_windows("It has no Slurm")
@pytest.mark.parametrize("is_cancelled", [False, True], ids=["time limit", "scancel"])
def test_the_script_for_one_node_requeues_only_at_the_time_limit(folder, is_cancelled):
    script = re.search(r"```bash\n(.*?)```", (CHECKOUT / "docs" / "clusters.md").read_text(), re.DOTALL)[1]
    stand_ins = """
        td2048() { trap 'touch saved; exit' TERM; sleep 0.2; touch started; while true; do sleep 0.05; done; }
        scontrol() { touch requeued; }
    """
    at_time_limit = signal.Signals[f"SIG{re.search(r'--signal=B:([A-Z0-9]+)', script)[1]}"]
    with subprocess.Popen(["bash", "-c", stand_ins + script]) as job:
        wait_for((folder / "started").exists)
        job.send_signal(signal.SIGTERM if is_cancelled else at_time_limit)
    assert ((folder / "saved").exists(), (folder / "requeued").exists()) == (True, not is_cancelled)
