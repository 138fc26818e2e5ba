"""The sentences of a report: what a reader has to know before trusting its tables."""

from td2048.analysis import statistics
from td2048.analysis.comparison import Comparison
from td2048.analysis.configurations import rows_of
from td2048.analysis.tables.report_tables import differences_table
from td2048.analysis.tiles import boards_in
from td2048.config.identity import identity_in
from td2048.storage.solutions import is_solvable


def notes_on(comparison: Comparison) -> list[str]:
    """A sentence or two on each thing that limits what the numbers mean."""
    runs = comparison.runs
    notes = [entry.assumptions for entry in comparison.entries if entry.assumptions]
    if comparison.study and not comparison.study["comparable"]:
        notes.append("This study was shortened or changed, so it is not comparable with published values.")
    if len(comparison.ranking):
        notes.append(_meaning_of_plus_minus(comparison))
    if (runs["scored_on"] == "training").any():
        notes.append("A log, or a run without test games, is scored by its last block of training games.")
    if (runs["init"].notna() & runs["init_digest"].isna()).any():
        notes.append(
            "Some runs of an old version of td2048 started from a file that has changed since. They are grouped "
            "by its path, so they may have had different starting weights."
        )
    board = boards_in(runs)[-1]
    if is_solvable(board) and runs["optimum"].isna().all():
        notes.append(f"To see these scores beside that of perfect play, run td2048 solve --board {board}.")
    if runs["code"].notna().any():
        notes.append(
            "Some runs were trained with edited code, and code= gives a hash of it. Runs of different code are "
            "never counted as seeds of one configuration."
        )
    if runs["reproducible"].eq(False).any():
        notes.append("Runs with several threads and no batch give a different result each time.")
    return notes


def _meaning_of_plus_minus(comparison: Comparison) -> str:
    has_one_seed = comparison.ranking["seeds"] == 1
    one_seed = (
        "it comes from that run's games alone, and leaves out how much training varies from seed to seed."
    )
    if has_one_seed.all():
        return f"± is half the width of a 95% confidence interval. With one seed, {one_seed}"
    note = "± is half the width of a 95% confidence interval over the seeds."
    return f"{note} Where there is only one seed, {one_seed}" if has_one_seed.any() else note


def search_verdict(comparison: Comparison) -> str | None:
    """How the winner of `td2048 select` did against its control, once both have been trained."""
    sweep = comparison.only_sweep
    label_of = {
        run["id"]: run["configuration"] for run in rows_of(comparison.runs.dropna(subset="mean_score"))
    }
    winner = label_of.get(identity_in(sweep.winner or "") or "")
    control = label_of.get(identity_in(sweep.baseline or "") or "")
    if not winner or not control:
        return None
    if winner == control:
        return f"The search chose {winner}. No other shapes of those sizes are left to compare it with."
    differences = differences_table(statistics.compare(comparison.runs, control), "mean_score")
    _, difference, interval, verdict = next(row for row in differences.rows if row[0] == winner)
    return (
        f"The search chose {winner}. Against {control}, of equal memory and drawn at random, "
        f"its score differs by {difference} ({interval}): {verdict}."
    )
