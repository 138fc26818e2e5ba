"""A log beside our own runs. It has only training games, so it is compared with ours, at the same count of games."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from td2048.analysis.reading.blocks import fitting_block, without_small_blocks
from td2048.analysis.reading.entries import Entry
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import SCORE_COLUMNS
from td2048.config.measures import SCORE
from td2048.deciding.configurations import Configuration
from td2048.deciding.samples import Sample
from td2048.deciding.spread import Spread, spread_of
from td2048.errors import InputError
from td2048.storage.block_summaries import BLOCK, summary_of
from td2048.storage.game_log import Games
from td2048.storage.run_record import Status

_NEARLY = 0.95  # A log whose blocks end elsewhere is scored by one that ends so near.


class Point(NamedTuple):
    """A block of a log, and our seeds in the same games."""

    episode: int
    score: float
    ours: Spread

    @property
    def side(self) -> str:
        return self.ours.side_of(self.score)


@dataclass(frozen=True)
class LogCheck:
    """A log beside the configuration of ours that it is nearest to."""

    name: str
    reference: Configuration
    seeds: int
    points: Sequence[Point]

    @property
    def last(self) -> Point:
        """The last block that both have, which decides."""
        return self.points[-1]

    @property
    def leaves_at(self) -> int | None:
        """The end of the block from which on it stays on one side of the spread, if it ends outside."""
        if self.last.side == "within":
            return None
        others = [number for number, point in enumerate(self.points) if point.side != self.last.side]
        return self.points[max(others, default=-1) + 1].episode

    @property
    def outside(self) -> int:
        """The number of its blocks that lie outside the spread."""
        return sum(point.side != "within" for point in self.points)


def _blocks_of(log: Entry, until: float) -> list[dict[str, Any]]:
    """Its blocks that end by some game. Those of a short log are smaller, but its last is always a full one."""
    curve = log.curve(BLOCK if until >= 2 * BLOCK else fitting_block(until, 1))
    return rows_of(without_small_blocks(curve[curve["episode"] <= until])) if len(curve) else []


def _summary(games: Games, block: Mapping[str, Any]) -> dict[str, float]:
    """Of our games that have the numbers of a log's block. One that has a single game gets its neighbours too."""
    first, end = np.searchsorted(
        games["episode"], [block["episode"] - max(block["games"], 20), block["episode"]], "right"
    )
    return summary_of(games[first:end]) | {"scored_games": int(end - first)}


def _training_games(entry: Entry) -> Games | None:
    with contextlib.suppress(InputError):  # The report lists it as damaged.
        if (
            entry.row["status"] == Status.FINISHED
            and entry.record
            and not (entry.record.lost or entry.has_late_games)
        ):
            return games if len(games := entry.games("train")) else None
    return None


def check_logs(logs: Sequence[Entry], ours: Mapping[Configuration, Sequence[Entry]]) -> list[LogCheck]:
    """Compare each log with each of our configurations, and keep the nearest of those that reach furthest."""
    checks: dict[str, list[LogCheck]] = {}
    for own, entries in ours.items():
        seeds = [games for games in map(_training_games, entries) if games is not None]
        for log in logs if seeds else ():
            until = min(log.row["train_games"] or 0, *(int(games["episode"][-1]) for games in seeds))
            points = []
            for block in _blocks_of(log, until):
                summaries = (_summary(games, block) for games in seeds)
                samples = [
                    Sample({SCORE: each[SCORE]}, each["sd_score"], min(each["scored_games"], block["games"]))
                    for each in summaries
                ]
                points.append(Point(int(block["episode"]), block[SCORE], spread_of(samples)))
            if points:
                checks.setdefault(log.row["name"], []).append(
                    LogCheck(log.row["name"], own, len(seeds), points)
                )

    def distance(check: LogCheck) -> tuple[bool, float]:
        furthest = max(other.last.episode for other in checks[check.name])
        return check.last.episode < furthest / 2, abs(
            math.log((check.last.score + 1) / (check.last.ours.mean + 1))
        )

    return [min(of_log, key=distance) for of_log in checks.values()]


def at_same_games(entries: Sequence[Entry]) -> tuple[list[dict[str, Any]], int | None]:
    """The rows to rank. If a log has no test, all are scored by the same training games, which end at the count given.

    That is as far as both the longest such log and our runs have come. Whatever is shorter has no score.
    """
    rows = [entry.row for entry in entries]
    untested = [entry for entry in entries if entry.log and entry.row.get("scored_on") == "training"]
    lengths = [row["train_games"] or 0 for row in rows if row["status"] == Status.FINISHED]
    if not untested or not any(lengths):
        return rows, None
    # With a budget in moves, the seeds of the longest runs end at different games.
    until = min(length for length in lengths if length > max(lengths) / 2)
    ends = (blocks[-1] for log in untested if (blocks := _blocks_of(log, min(until, log.row["train_games"]))))
    if not (last := max(ends, key=lambda block: block["episode"], default=None)):
        return rows, None

    def scored(entry: Entry) -> dict[str, Any]:
        found: Mapping[str, Any] = {}
        if (
            entry.log
            and (blocks := _blocks_of(entry, last["episode"]))
            and blocks[-1]["episode"] >= _NEARLY * last["episode"]
        ):
            found = blocks[-1] | {"scored_games": blocks[-1]["games"]}
        elif (games := _training_games(entry)) is not None and games["episode"][-1] >= last["episode"]:
            found = _summary(games, last)
        scores = {name: found.get(name) for name in (*SCORE_COLUMNS, "scored_games")}
        return (
            entry.row | scores | ({"scored_on": "training", "train_games": last["episode"]} if found else {})
        )

    return list(map(scored, entries)), int(last["episode"])
