"""Tiny runs as each release made them. Their names, weights and scores never change: only add lines."""

import json
from pathlib import Path

import pytest

import td2048
from td2048.cli.main import main
from td2048.config import code_digest

BASE = {"pattern": ["0123", "45a"], "episodes": 60, "eval.games": 10}
RECORDED = [
    json.loads(line)
    for file in sorted(Path(__file__).parent.glob("*.jsonl"))
    for line in file.read_text().splitlines()
]


def repeated(recorded, out):
    """`init: true` stands for the same run without stages, and `init: NAME` for that run exported as NAME."""
    keys = {**BASE, **recorded["keys"], "out": out}
    if "/" in keys.get("recipe", ""):  # A recipe as it was in 0.3.
        keys["recipe"] = str(Path(__file__).parent / keys["recipe"])
    if "init" in keys:
        keys["init"] = td2048.train(**{name: v for name, v in keys.items() if name not in ("init", "stages")})
    if isinstance(exported := recorded["keys"].get("init"), str):
        assert main(["export", str(keys["init"].path), str(Path(out, exported))]) == 0
        keys["init"] = Path(out, exported)
    run = td2048.train(**keys)
    return {**recorded, "name": run.name, "weights_sha256": run.weights_sha256, "mean_score": run.mean_score}


@pytest.mark.parametrize("recorded", RECORDED, ids=lambda recorded: recorded["name"][:-17])
@pytest.mark.parametrize("loads", ["gather", "plain"])
def test_a_run_keeps_its_name_weights_and_score(tmp_path, monkeypatch, recorded, loads):
    monkeypatch.setenv("TD2048_LOADS", loads)
    # It is these runs that show an edit to be harmless.
    monkeypatch.setattr(code_digest, "edited", lambda *_: None)
    assert repeated(recorded, tmp_path) == recorded
