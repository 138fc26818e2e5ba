"""The report and the replay, as files and in a headless browser."""

import contextlib
import csv
import shutil

import pytest
from commands import without_figures
from logs import LAB
from reports import Report
from runs import attempt, train

import td2048
from td2048.cli.main import main
from td2048.storage.manifest import Manifest

HOSTILE = "=1+<script>alert(1)</script>_$x^$|é&\\"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    keys = {
        "episodes": 1500,
        "schedule": {"kind": "halve", "every": 1200},
        "eval": {"games": 50, "every": 1000},
    }
    for pattern in ({"name": HOSTILE, "tuples": ["0123"]}, {"name": "012345", "tuples": ["0145", "12"]}):
        for alpha in (0.1, 0.05):
            for seed in (0, 1):
                td2048.train(pattern=pattern, alpha=alpha, seed=seed, out=out, **keys)
    with pytest.raises(RuntimeError):
        td2048.train(pattern="2x4", alpha=1000, out=out, **keys)
    (out / "mine.log").write_text(LAB)
    return out


@pytest.fixture(scope="module")
def written(results, tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    arguments = [results, results / "mine.log", "--out", out, "--baseline", "pattern=012345", "alpha=5e-2"]
    assert main(["report", *map(str, arguments)]) == 0
    return out


@contextlib.contextmanager
def opened(path):
    browser_path = (
        shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    )
    if not browser_path:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=browser_path, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page, trouble = browser.new_page(), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on(
            "request",
            lambda request: request.url.startswith(("data:", path.as_uri())) or trouble.append(request),
        )
        page.goto(path.as_uri())
        yield page
        assert trouble == []


def test_the_report_in_a_browser(written):
    with opened(written / "report.html") as page:
        assert page.locator("h2").count() == 5
        shown = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        assert shown == [True] * len(list(written.glob("*.png")))
        assert page.inner_text("body").count("Each configuration has") <= 2  # One is for the differences.
        assert f"pattern={HOSTILE} alpha=0.1" in page.locator("#ranking").inner_text()
        assert "mine.log" in page.locator("#ranking").inner_text()
        assert "diverged" in page.locator("#problems").inner_text()
        assert page.get_by_text("score minus that of pattern=012345 alpha=0.05").count() == 1
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_table_sorts_and_filters(written):
    with opened(written / "report.html") as page:
        table = page.locator("#ranking")

        def column(number):
            return table.locator(f"tbody tr:visible td:nth-child({number})").all_inner_texts()

        names = column(2)
        table.get_by_text("mean score", exact=True).click()
        assert column(2) == names
        table.get_by_text("mean score", exact=True).click()
        scores = [int(cell.partition(" ")[0].replace(",", "")) for cell in column(4)]
        assert scores == sorted(scores) and len({len(str(score)) for score in scores}) > 1
        table.get_by_text("configuration", exact=True).press("Enter")
        assert column(2)[0] == "mine.log"
        assert column(2).index("pattern=012345 alpha=0.05") + 1 == column(2).index("pattern=012345 alpha=0.1")
        table.get_by_role("searchbox").fill("ALPHA=0.05 012345")
        assert column(2) == ["pattern=012345 alpha=0.05"]
        table.get_by_role("searchbox").fill("")
        assert sorted(column(2)) == sorted(names)


def test_figures_and_tables_lie_beside_it_and_names_stay_text(written):
    for figure in (
        "ranking",
        "curves",
        "tests",
        "top_tiles",
        "effects",
        "heat_map",
        "tuples",
        "logs_and_spread",
    ):
        assert (written / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert (written / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    with (written / "ranking.csv").open(encoding="utf-8-sig") as file:
        assert {row["pattern"] for row in csv.DictReader(file)} == {f"'{HOSTILE}", "'012345", "2x4", ""}
    assert r"\_\$x{\textasciicircum}\${\textbar}\'e\&{\textbackslash} alpha" in (
        written / "ranking.tex"
    ).read_text(encoding="utf-8")
    assert r"\<script\>alert(1)\</script\>\_\$x^\$\|é\&\\ alpha" in (written / "ranking.md").read_text(
        encoding="utf-8"
    )


def test_filters_and_copies(results, tmp_path):
    shutil.copytree(results, tmp_path / "copy")
    report = Report([results, tmp_path / "copy"], where=["pattern=012345", "alpha=0.10,0.05"])
    assert report.numbers("ranking")[["configuration", "seeds"]].values.tolist() == [
        ["alpha=0.1", 2],
        ["alpha=0.05", 2],
    ]
    with pytest.raises(td2048.InputError, match="no run has mode=q"):
        Report(results, where=["mode=q"])


@pytest.mark.parametrize("kind", ["one run", "no test games", "only a log", "only scores", "only a failure"])
def test_small_reports(results, tmp_path, kind):
    (tmp_path / "scores.txt").write_text("100\n300\n")
    paths = {
        "one run": (next(results.glob("runs/012345*")), "leaves out how much training varies"),
        "no test games": (
            td2048.train(pattern="2x4", episodes=9, eval={"games": 0}, out=tmp_path),
            "last block",
        ),
        "only a log": (results / "mine.log", "9,000"),
        "only scores": (tmp_path / "scores.txt", "200"),
        "only a failure": (next(results.glob("runs/2x4*")), "every run diverged"),
    }
    path, words = paths[kind]
    assert words in td2048.report(path, tmp_path / "report").read_text()


def test_a_report_in_mid_sweep_shows_the_unfinished_run_apart(tmp_path):
    train(tmp_path)
    attempt(tmp_path, 2, seed=1)
    report = Report(tmp_path)
    assert report.numbers("ranking")["seeds"].tolist() == [1]
    assert report.numbers("curves")["name"].nunique() == 2
    assert "unfinished" in td2048.report(tmp_path, tmp_path / "report").read_text()
    assert (tmp_path / "report" / "problems.csv").exists()
    train(tmp_path, seed=1)
    with without_figures():
        td2048.report(tmp_path, tmp_path / "report")
    assert not (tmp_path / "report" / "problems.csv").exists()


def test_the_replay_in_a_browser(tmp_path):
    run = td2048.train(pattern="2x4", episodes=100, eval={"games": 1}, seed=3, out=tmp_path)
    assert main(["replay", str(run.path), "--out", str(tmp_path / "game.html")]) == 0
    network = td2048.load_network(run)
    with opened(tmp_path / "game.html") as page:
        for _ in range(3):
            page.keyboard.press("ArrowRight")
        page.click("#next")
        assert page.inner_text("#status").startswith("Move 4 of")
        cells = [int(text or 0) for text in page.locator("#board div").all_inner_texts()]
        board = [cells[start : start + 4] for start in range(0, 16, 4)]
        assert network.best_move(board) in page.inner_text(".chosen")
        for row, move in zip(page.locator("#moves tr").all(), ("up", "right", "down", "left"), strict=True):
            moved = td2048.slide(board, move)
            shown = row.locator("td").first.inner_text().replace(",", "")
            assert (
                float(shown) == pytest.approx(moved[1] + network.value(moved[0]), abs=0.06)
                if moved
                else shown == "illegal"
            )
        page.select_option("#speed", "100")
        page.click("#play")
        page.get_by_text("Game over").wait_for()
        assert f"score {run.mean_score:,.0f}." in page.inner_text("#status")


def test_a_report_in_mid_search_shows_the_rounds_so_far(tmp_path):
    rung = {"round": 1, "games": 100, "scores": {"0123": 2000.0, "0145": 1000.0}}
    Manifest(rungs=[rung]).write(folder := tmp_path / "sweeps" / "select")
    page = td2048.report(folder).read_text()
    assert "No run has finished" in page
    assert (folder / "heats.md").read_text().splitlines()[2] == "| 1 | 0123 | 2,000 |"
    assert (folder / "round_1.png").exists()
