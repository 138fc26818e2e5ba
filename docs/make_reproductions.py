"""Write docs/reproductions.md from the summaries in docs/reproductions/.

python docs/make_reproductions.py [SWEEP_FOLDER ...]

Each folder that is given, such as results/sweeps/lab-HASH, first replaces its study's summary.
"""

import shutil
import sys
from pathlib import Path

import pandas as pd

from td2048.analysis import statistics
from td2048.analysis.comparing.published import against_published
from td2048.analysis.loading import load_curves, load_runs
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import win_column
from td2048.analysis.tables import report_tables
from td2048.config.studies import Study, read_study
from td2048.deciding.configurations import Grid
from td2048.storage.block_summaries import BLOCK
from td2048.storage.manifest import Manifest
from td2048.storage.run_record import Status
from td2048.units import counted

DOCS = Path(__file__).parent
SUMMARIES = DOCS / "reproductions"
CURVE_COLUMNS = ["name", "episode", "games", "mean_score", "sd_score", "seconds"]
CURVE_POINTS = 50


def summarise(folder: Path) -> None:
    """Keep a row for each run, some of its blocks of whole training games, and its report's figure of the curves."""
    study, runs, curves = Manifest.read(folder).study, load_runs(folder), load_curves(folder)
    if not study or not study["comparable"] or (runs["status"] != Status.FINISHED).any():
        raise SystemExit(f"{folder} is not a whole study at full length")
    blocks = curves.groupby("name")["episode"].transform("size")
    step = BLOCK * (blocks // CURVE_POINTS).clip(lower=1)
    is_kept = (curves["episode"] % step == 0) & (curves["starts"] == 0)
    kept = curves.loc[is_kept, [*CURVE_COLUMNS, win_column(runs)]]
    shutil.copyfile(folder / "curves.png", SUMMARIES / f"{study['name']}.png")
    runs.drop(columns=["path", "out", "sweep"]).round(4).to_csv(
        SUMMARIES / f"{study['name']}_runs.csv", index=False
    )
    kept.round({"mean_score": 0, "sd_score": 0, "seconds": 1}).to_csv(
        SUMMARIES / f"{study['name']}_curves.csv", index=False
    )


def comparison(study: Study, runs: pd.DataFrame, curves_file: Path) -> list[str]:
    curves = pd.read_csv(curves_file)
    compared = against_published(Grid(rows_of(runs)).runs_and_configurations, curves, study.published)
    verdicts = ", ".join(
        f"{verdict}: {count}" for verdict, count in compared["verdict"].value_counts().items()
    )
    sources = [f"{number}. {source}" for number, source in enumerate(compared["source"].unique(), 1)]
    table = report_tables.published_table(compared).with_caption("").markdown().strip()
    return [f"Verdicts on {counted(len(compared), 'value')}: {verdicts}.", table, "\n".join(sources)]


def core_minutes(runs: pd.DataFrame) -> float:
    # Runs that differ only in their test share one training.
    training = runs["train_seconds"].mask(runs["weights_sha256"].duplicated(), 0)
    return float(((training + runs["eval_seconds"]) * runs["threads"]).sum() / 60)


def section(name: str, comment: str) -> list[str]:
    study = read_study(name)
    # A copy joins the columns in memory. Without it, pandas warns about tables of over 100 columns.
    runs = pd.read_csv(SUMMARIES / f"{name}_runs.csv").copy()
    ranking = statistics.rank(runs)
    # A study over several lengths is listed length by length, and places would run across those.
    names = (
        None
        if ranking["mean_score"].is_monotonic_decreasing
        else {"configuration": list(ranking["configuration"])}
    )
    table = report_tables.ranking_table(ranking, names=names)
    return [
        f"## {name}",
        f"{study.question} {study.note or ''}".strip(),
        f"`python run.py sweeps={name}`: {counted(len(runs), 'run')}, {core_minutes(runs):.0f} core-minutes.",
        table.with_caption(report_tables.basis(ranking)).markdown().strip(),
        *(comparison(study, runs, SUMMARIES / f"{name}_curves.csv") if study.published else []),
        *filter(None, [comment]),
        f"![Learning curves of {name}](reproductions/{name}.png)",
    ]


def main() -> None:
    for folder in sys.argv[1:]:
        summarise(Path(folder))
    # comments.md holds the words: an introduction, then a "## NAME" part for each study.
    introduction, *parts = (SUMMARIES / "comments.md").read_text(encoding="utf-8").split("\n## ")
    comments = {part.partition("\n")[0]: part.partition("\n")[2].strip() for part in parts}
    page = ["<!-- Written by docs/make_reproductions.py. -->", introduction.strip()]
    for name, comment in comments.items():
        page += (
            section(name, comment) if (SUMMARIES / f"{name}_runs.csv").exists() else [f"## {name}", comment]
        )
    (DOCS / "reproductions.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
