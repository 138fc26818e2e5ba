import contextlib
import io
import lzma
import struct
import tracemalloc

import numpy as np
import pytest
import reference
from commands import TOOL, call
from hypothesis import given, settings
from hypothesis import strategies as st

import td2048
from td2048.cli.main import main
from td2048.config.keys import Evaluation
from td2048.display.progress import Monitor
from td2048.playing.evaluation import play_tests
from td2048.playing.stored_networks import StoredNetwork
from td2048.storage.weight_file import weights_sha256

BOARDS = [0x11, 0x0000700065004321, 0x1021213245679A98, 0xB000A1209321876B]


def tiles(bits):
    return np.reshape(reference.unpack(bits), (4, 4))


def tdl_table(name=0x15, digits=2, dtype="<f4", count=256, extra=b"", label=None):
    label = label or struct.pack("<IHH", name, digits, 0)
    header = struct.pack("<B8sHQ", 4, label, np.dtype(dtype).itemsize, count)
    return header + np.arange(min(count, 256), dtype=dtype).tobytes() + extra + b"\0\0"


def tdl_file(*tables):
    return struct.pack("<BI", 0, len(tables)) + b"".join(tables)


def lab_file(name=b"2-tuple pattern 15", count=256):
    return struct.pack(f"<Qi{len(name)}sQ", 1, len(name), name, count) + np.arange(256, dtype="<f4").tobytes()


SUMS = struct.pack("<HQ", 4, 512) + np.ones(512, "<f4").tobytes()
GOOD = {
    "lab": lab_file(),
    "tdl": tdl_file(tdl_table()),
    "half floats": tdl_file(tdl_table(dtype="<f2")),
    "double floats": tdl_file(tdl_table(dtype="<f8")),
    "no digit count": tdl_file(tdl_table(digits=0)),
    "named in text": tdl_file(tdl_table(label=b"15      ")),
    "eight digits": tdl_file(tdl_table(digits=8)),
    "tc": tdl_file(tdl_table(extra=SUMS)),
    "unknown block": tdl_file(tdl_table(extra=struct.pack("<HQ3s", 1, 3, b"abc"))),
    "xz": lzma.compress(tdl_file(tdl_table(extra=SUMS))),
    "leading w": b"w" + tdl_file(tdl_table()),
    "lab xz": lzma.compress(lab_file()),
}


def load(tmp_path, data, **options):
    (tmp_path / "any name").write_bytes(data)
    return td2048.load_network(tmp_path / "any name", **{"mode": "afterstate"} | options)


@pytest.mark.parametrize("form", GOOD)
def test_every_form_gives_the_same_values(tmp_path, form):
    twin, network = (
        reference.Learner([(1, 5)], start=lambda bank, table, index: index),
        load(tmp_path, GOOD[form]),
    )
    assert [network.value(tiles(b)) for b in BOARDS] == [twin.value(reference.unpack(b), 0) for b in BOARDS]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a weight file"),
        (b"\x89PNG\r\n" + bytes(99), "not a weight file"),
        (b"PK\3\4" + bytes(99), "not a td2048 weight file"),
        (lab_file()[:-1], "cut off"),
        (lab_file() + b"x", "goes on after"),
        (lab_file(count=2**60), "claims"),
        (lab_file(b"7-tuple pattern 0123456", 16**7), "1.07 GB, more than the file holds"),
        (lzma.compress(lab_file(b"7-tuple pattern 0123456", 16**7)), "cut off"),
        (GOOD["xz"][:-30], "cut off"),
        (tdl_file(tdl_table(label=b"m@0123  ")), "'m@0123', which is not a tuple"),
        (tdl_file(tdl_table(0xFE000005, 8, count=16**6)), "not a tuple"),
        (tdl_file(tdl_table(0x01234567, 8, count=16**8)), "8 cells"),
        (tdl_file(tdl_table(extra=struct.pack("<HQ", 8, 2**60))), "claims more"),
        (tdl_file(tdl_table(0x15, 8), tdl_table(0x10000016, 8)), "stages that differ"),
        (tdl_file(tdl_table(0x15, 8), tdl_table(0x10000015, 8)), "needs 1 threshold"),
        (lab_file()[:-4] + struct.pack("<f", np.nan), "NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_without_a_large_allocation(tmp_path, data, cause):
    load(tmp_path, lab_file())
    tracemalloc.start()
    with pytest.raises(td2048.InputError, match=cause):
        load(tmp_path, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


@st.composite
def mangled(draw):
    data = bytearray(draw(st.sampled_from(list(GOOD.values()))))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, 45) | st.integers(0, len(data)))
        data[at : at + draw(st.sampled_from([0, 1, 1, 4, 10**6]))] = draw(st.binary(max_size=4))
    return bytes(data)


@settings(max_examples=500)
@given(data=mangled() | st.binary(max_size=40))
def test_any_bytes_load_or_are_refused_cleanly(tmp_path, data):
    try:
        assert np.isfinite(load(tmp_path, data).value(tiles(0x11)))
    except td2048.InputError as error:
        assert "any name" in str(error)


def command(*arguments):
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        return main(list(map(str, arguments))), errors.getvalue()


def test_an_export_names_each_key_that_its_file_cannot_hold(tmp_path):
    keys = {"mode": "state", "stages": [64], "downgrade": 128, "downgrade_gap": 16, "gamma": 0.9}
    run = td2048.train(pattern="01", episodes=2, eval={"games": 0}, out=tmp_path, **keys)
    refused = call(TOOL, "export", run.path, tmp_path / "a.w", status=2).stderr
    assert "cannot hold mode=state gamma=0.9 downgrade=128 downgrade_gap=16" in refused
    assert not (tmp_path / "a.w").exists()
    said = call(TOOL, "export", run.path, tmp_path / "a.w", "--force").stdout
    assert "--mode state --stages 64 --downgrade 128" in said


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("a.bin", {}),
        ("a.bin.xz", {"mode": "state"}),
        ("a.w", {"optimizer": "tc"}),
        ("a.w.xz", {"optimizer": "tc", "stages": [128, 256], "promotion": True}),
    ],
)
def test_an_export_plays_and_trains_like_its_run(tmp_path, name, keys):
    keys = {"pattern": ["01234", "56"], "episodes": 200, "eval": {"games": 10}, "out": tmp_path, **keys}
    run = td2048.train(**keys)
    assert command("export", run.path, tmp_path / name) == (0, "")
    assert weights_sha256(StoredNetwork(tmp_path / name).load()) == run.weights_sha256
    exported = td2048.load_network(tmp_path / name, keys.get("mode", "afterstate"), stages=keys.get("stages"))
    original = td2048.load_network(run)
    for board in map(tiles, BOARDS):
        assert (exported.value(board), exported.best_move(board)) == (
            original.value(board),
            original.best_move(board),
        )
    from_file, from_run = (td2048.train(**keys, init=source) for source in (tmp_path / name, run))
    assert from_file.weights_sha256 == from_run.weights_sha256 != run.weights_sha256


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("a.txt", {}, "must end in .bin"),
        ("a.w", {"pattern": "szubert_17x4"}, "not symmetric"),
        ("a.bin", {"stages": [64]}, "has stages"),
        ("a.w", {"pattern": ["01", "01"]}, "twice"),
        ("a.bin", {"pattern": "0123:2-8"}, "0123:2-8 sees a range"),
        ("a.w", {"board": "3x3"}, "smaller board"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, keys, cause):
    run = td2048.train(**{"pattern": "2x4", "episodes": 1, "eval": {"games": 0}, "out": tmp_path, **keys})
    status, message = command("export", run.path, tmp_path / name)
    assert (status, cause in message, (tmp_path / name).exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("lab.bin", [20619.53, 18197.20, 13964.23, 12047.19]),
        ("td.w", [26691.66, 23091.45, 20215.67, 17867.20]),
        ("tc.w", [17124.47, 16483.25, 10487.63, 9742.98]),
    ],
)
def test_the_samples_board_values(samples, name, values):
    network = td2048.load_network(samples / name, "afterstate")
    assert [network.value(tiles(board)) for board in BOARDS] == pytest.approx(values, abs=0.015)


@pytest.mark.parametrize(
    ("name", "stages", "depth", "their_games", "score", "win"),
    [
        ("td.w", None, 1, 10_000, 30_366, 0.644),
        ("td.w", None, 2, 2_000, 61_264, 0.956),
        ("tc.w", None, 1, 10_000, 20_815, 0.438),
        ("staged.w", [1024], 1, 10_000, 11_479, 0.133),
    ],
)
def test_the_samples_score_as_in_their_own_program(samples, name, stages, depth, their_games, score, win):
    tables, count = StoredNetwork(samples / name).for_play({"stages": stages}).load(), their_games // 5
    games = np.concatenate(
        [chunk for chunk, _ in play_tests(tables, Evaluation(count, depth), 0, 2, Monitor())]
    )
    noise = 3 * np.sqrt(1 / count + 1 / their_games)
    assert games["score"].mean() == pytest.approx(score, abs=noise * games["score"].std())
    assert (games["top_tile"] >= 2048).mean() == pytest.approx(win, abs=noise * np.sqrt(win * (1 - win)))


@pytest.mark.parametrize("name", ["lab.bin", "td.w", "tc.w", "staged.w"])
def test_a_sample_is_written_back_byte_for_byte(samples, tmp_path, name):
    assert command("export", samples / name, tmp_path / name, "--mode", "afterstate") == (0, "")
    assert (tmp_path / name).read_bytes() == (samples / name).read_bytes()


def test_eval_gives_one_result_on_any_number_of_cores(tmp_path):
    (tmp_path / "two.w").write_bytes(tdl_file(tdl_table(0x15, 8), tdl_table(0x10000015, 8)))
    arguments = [
        "eval",
        tmp_path / "two.w",
        "--stages",
        "0,64",
        "--mode",
        "state",
        "--depth",
        2,
        "--games",
        50,
    ]
    one, two = (call(TOOL, *arguments, "--workers", n).stdout.partition("\ntest\t")[2] for n in (1, 2))
    assert one == two != ""


def tdl_file_of(run, names):
    tables = StoredNetwork(run).load()
    weights = (np.concatenate(list(tables.read("weights", 0, n))) for n in range(len(names)))
    heads = (struct.pack("<BIHHHQ", 4, int(name, 16), len(name), 0, 4, 16 ** len(name)) for name in names)
    return tdl_file(*(head + table.tobytes() + b"\0\0" for head, table in zip(heads, weights, strict=True)))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("names", [["0123", "4567", "cdef"], ["012", "fed"]], ids=["mirrored", "images"])
def test_symmetry_is_told_from_the_weights(tmp_path, symmetric, names):
    run = td2048.train(
        pattern={"tuples": names, "symmetric": symmetric}, episodes=300, out=tmp_path, eval={"games": 0}
    )
    data, board = tdl_file_of(run, names), tiles(BOARDS[1])
    right = td2048.load_network(run).value(board)
    assert (
        load(tmp_path, data).value(board)
        == right
        != load(tmp_path, data, symmetric=not symmetric).value(board)
    )


def test_a_diagonal_counts_once_in_both_directions(tmp_path):
    # TDL2048+ reads 05 as 05, 36, c9 and fa: each distinct image once.
    weights = np.arange(256)
    expected = sum(
        weights[(BOARDS[3] >> 4 * a & 15) + 16 * (BOARDS[3] >> 4 * b & 15)]
        for a, b in ((0, 5), (3, 6), (12, 9), (15, 10))
    )
    assert load(tmp_path, data := tdl_file(tdl_table(0x05))).value(tiles(BOARDS[3])) == expected
    assert command("export", tmp_path / "any name", tmp_path / "again.w") == (0, "")
    assert (tmp_path / "again.w").read_bytes() == data


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("plain_17x4.w.xz", [17484.15, 12232.34, 10531.95, 7266.02]),
        ("symmetric_rows.w.xz", [6728.91, 5699.99, 1919.45, 1004.56]),
        ("diagonal.w.xz", [6983.07, 5933.44, 1761.18, 821.19]),
        ("leading_w.bin.xz", [5418.18, 4523.56, 1261.76, 653.77]),
    ],
)
def test_the_board_values_of_users_files(samples, name, values):
    network = td2048.load_network(samples / "users" / name)
    assert [network.value(tiles(board)) for board in BOARDS] == pytest.approx(values, abs=0.015)
