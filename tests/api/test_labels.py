import pytest

import td2048


@pytest.mark.parametrize(("label", "shown"), [("mine", "mine"), ("5x4", "2x4+89a")])
def test_a_label_beside_a_pattern_does_not_replace_its_tuples(tmp_path, label, shown):
    keys = {"pattern": "2x4+89a", "episodes": 5, "eval.games": 1}
    plain = td2048.train(**keys, out=tmp_path / "plain")
    labelled = td2048.train(**keys, **{"pattern.name": label}, out=tmp_path / "labelled")
    assert labelled.weights_sha256 == plain.weights_sha256
    assert td2048.load_runs(labelled)["pattern"].tolist() == [shown]
