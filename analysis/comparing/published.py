"""Our results beside the published values that a study lists."""

import math
from collections.abc import Sequence

import pandas as pd

from td2048.analysis.reading.blocks import without_small_blocks
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import SCORE_COLUMNS
from td2048.config.key_names import Keys
from td2048.config.studies import Published
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Difference, Verdict, estimate
from td2048.deciding.intervals import UNKNOWN
from td2048.deciding.published import difference_from_published
from td2048.deciding.samples import sample_of
from td2048.storage.run_record import Status

_COLUMNS = ["source", "setting", "measure", "published", "published_half", "seeds", "ours", "ours_half"]


def _at_episode(runs: Sequence[Keys], curves: pd.DataFrame, episode: int) -> list[Keys]:
    """The runs, with the scores of the training block that ends there in place of those of their tests."""
    own = curves[curves["name"].isin([run["name"] for run in runs if run["status"] == Status.FINISHED])]
    # A few last games are merged into the block before them. That block is also kept as it was.
    blocks = pd.concat([without_small_blocks(own), own]).drop_duplicates(["name", "episode"])
    at_end = {
        row["name"]: row | {"scored_games": row["games"]}
        for row in rows_of(blocks[blocks["episode"] == episode])
    }
    untested = dict.fromkeys(SCORE_COLUMNS) | {"scored_on": "training"}
    return [{**run, **untested, **at_end.get(run["name"], {})} for run in runs]


def against_published(
    runs: Sequence[tuple[Keys, Configuration]],
    curves: pd.DataFrame,
    published: Sequence[Published],
    comparable: bool = True,
) -> pd.DataFrame:
    """A row for each published value, with ours beside it, the difference, and a verdict.

    Each of the `runs` comes with its configuration. `comparable` is False if the study was shortened or changed.
    """
    rows = []
    comparisons = sum(len(entry.values or {}) for entry in published)
    for entry in published:
        picked: dict[Configuration, list[Keys]] = {}
        for run, own in runs:
            if entry.picks(run):
                picked.setdefault(own, []).append(run)
        scored = (
            _at_episode(seeds, curves, entry.episode) if entry.episode else seeds for seeds in picked.values()
        )
        found = [samples for seeds in scored if (samples := list(filter(None, map(sample_of, seeds))))]
        setting = (entry.setting or "all runs") + (
            f", training games up to {entry.episode:,}" if entry.episode else ""
        )
        for measure, figures in (entry.values or {}).items():
            ours, difference = (
                UNKNOWN,
                Difference(Verdict.SEVERAL_CONFIGURATIONS if found else Verdict.NOT_RUN),
            )
            if len(found) == 1:
                difference = difference_from_published(found[0], measure, figures, entry.runs, comparisons)
                # The luck of one run's games would look like an interval over seeds.
                ours = (
                    estimate(found[0], measure)
                    if len(found[0]) > 1
                    else UNKNOWN._replace(mean=found[0][0].means[measure])
                )
            both_sides = (*(*figures, math.nan)[:2], sum(map(len, found)), ours.mean, ours.half_width)
            verdict = difference.verdict if comparable else Verdict.NOT_COMPARABLE
            rows.append((entry.source, setting, measure, *both_sides, *difference.interval, str(verdict)))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "difference", "low", "high", "verdict"])
