"""In Python, a message names the argument as it was written, and the true cause."""

import pytest
import yaml
from runs import train

import td2048


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: td2048.train(baseline="alpha=0.1"), "^baseline applies to sweeps"),
        (lambda: td2048.train(ray={"retries": 1}), "^ray applies to sweeps"),
        (lambda: td2048.train(dry_run=True), "^dry_run is a key of the command line"),
        (lambda: td2048.load_curves(".", block=0), "^block=0 must be at least 1"),
        (lambda: td2048.load_runs(".", games_per_line=0), "^games_per_line=0 must be at least 1"),
    ],
)
def test_a_refusal_names_the_argument(call, cause):
    with pytest.raises(td2048.InputError, match=cause):
        call()


def test_a_dropped_argument_is_named_but_a_stored_config_is_taken_in_silence(tmp_path, capsys):
    run = train(tmp_path, moves=100, episodes=100_000)
    assert "note: episodes has no effect" in capsys.readouterr().err
    assert td2048.train(**yaml.safe_load((run.path / "config.yaml").read_text()), out=tmp_path) == run
    assert not capsys.readouterr().err
