import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import LAB, TDL

import td2048

FORMS = {
    "spaces": lambda text: text.expandtabs(4).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank and debugging lines": lambda text: text.replace("\n", "\n\nstep 12: V = 3.5 é\n").encode("cp1252"),
    "100.0%": lambda text: text.replace("100%", "100.0%").encode(),
    "avg": lambda text: text.replace("mean", "avg").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "cut off": lambda text: (
        text + "999000\tmean = 1\tmax = 2\n\t512\t100%\t(50%)\n\t1024\t50%\t(5"
    ).encode(),
    "cut in a character": lambda text: (text + "999000\tmean = 1").encode("utf-16")[:-1],
}


def curve(tmp_path, data):
    (tmp_path / "a.log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return td2048.load_curves(tmp_path / "a.log")


def test_a_lab_log(tmp_path):
    columns = ["episode", "mean_score", "max_score", "win_1024", "win_2048", "win_4096"]
    expected = [[1000, 5000.5, 20000, 0.025, 0.025, 0], [2000, 9000, 60000, 0.5, 0.2, 0.001]]
    assert curve(tmp_path, LAB)[columns].values.tolist() == expected


def test_a_continued_run_counts_on(tmp_path):
    assert curve(tmp_path, LAB * 3)["episode"].tolist() == [1000, 2000, 3000, 4000, 5000, 6000]


def test_a_tdl_log(tmp_path):
    found = curve(tmp_path, TDL)
    assert found[["episode", "mean_score", "win_2048", "win_8192"]].values.tolist() == [
        [500, 1000, 0, 0],
        [1000, 3000, 0.146, 0],
    ]
    assert math.isnan(found["win_4096"][1])
    (test,) = td2048.load_runs(tmp_path / "a.log")[["mean_score", "max_score", "win_1024", "win_2048"]].values
    assert test.tolist() == [5000, 30000, 0.15, 0.15]
    other_tile = curve(tmp_path, TDL.replace("2x500", "2x500:1024"))
    assert (other_tile["win_1024"][1], math.isnan(other_tile["win_2048"][1])) == (0.146, True)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("text", [LAB, TDL], ids=["lab", "tdl"])
def test_every_saved_form_gives_the_clean_curve(tmp_path, text, form):
    pd.testing.assert_frame_equal(curve(tmp_path, FORMS[form](text)), curve(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "blocks", "last"),
    [("lab.log", 5, None), ("lab_4x6_100k.log", 100, (68664, 0.912)), ("td.log", 10, (31062, 0.662))],
)
def test_the_samples_in_every_saved_form(samples, tmp_path, name, blocks, last):
    text = (samples / name).read_text()
    clean = curve(tmp_path, text)
    assert clean["episode"].tolist() == list(range(1000, 1000 * blocks + 1, 1000))
    assert last is None or (round(clean["mean_score"].iloc[-1]), clean["win_2048"].iloc[-1]) == last
    for form in FORMS.values():
        pd.testing.assert_frame_equal(curve(tmp_path, form(text)), clean)


@pytest.mark.parametrize("spelling", ["{}", "{}.0", " {} \r", "{:.18e}", '"{}"', "{}\ndebug"])
def test_a_list_of_scores(tmp_path, spelling):
    found = curve(tmp_path, ("score\n" + "\n".join(map(spelling.format, range(0, 6000, 4)))).encode("utf-16"))
    assert found[["episode", "mean_score", "max_score"]].values.tolist() == [
        [1000, 1998, 3996],
        [1500, 4998, 5996],
    ]
    assert found["win_2048"].isna().all()


@pytest.mark.parametrize("line", ["12,345", "12.000", "1.5", "-4", "3 400"])
def test_an_unclear_score_is_refused_by_line(tmp_path, line):
    with pytest.raises(td2048.InputError, match="line 2"):
        curve(tmp_path, f"100\n{line}\n200\n")


lines = st.sampled_from([*LAB.splitlines(), *TDL.splitlines(), "12", "optimize: 1x0", "9" * 400])
cut_lines = st.builds(
    lambda line, end, more: line[:end] + more, lines, st.integers(0, 60), st.text(max_size=3)
)


@settings(max_examples=400)
@given(data=st.lists(lines | cut_lines, max_size=12).map("\n".join) | st.binary(max_size=60))
def test_any_text_is_read_or_refused_cleanly(tmp_path, data):
    try:
        assert curve(tmp_path, data)["episode"].is_monotonic_increasing
    except td2048.InputError as error:
        assert "a.log" in str(error)
