"""An inspection as people read it: a few sentences, worded tables, and the page with all its files."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from td2048.analysis.figures.canvas import Figure
from td2048.analysis.inspection import drawings
from td2048.analysis.inspection.numbers import frames_of
from td2048.analysis.pages.files import replace_report, report_files
from td2048.analysis.reading.frames import Row, rows_of
from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table
from td2048.playing.tally import Tally
from td2048.units import counted

PAGE = "inspection.html"

_CLOSE = 0.05  # A prediction within this fraction of what was earned counts as right.


def files_in(folder: Path) -> list[Path]:
    """Every file that an inspection may write, so that a clash shows before any game is played."""
    figures = ("survival", "final_boards", "largest_tiles", "calibration", "tuple_parts")
    names = [f"{name}.{ending}" for name in figures for ending in ("png", "pdf", "svg")]
    names += [f"{name}.{ending}" for name in ("players", "tuples") for ending in ("csv", "md", "tex")]
    return [folder / name for name in (*names, *(f"{name}.csv" for name in figures[:-1]), PAGE)]


def _judgement(player: Row) -> str:
    error = (player["predicted"] - player["earned"]) / (abs(player["earned"]) or 1)
    if abs(error) < _CLOSE:
        # It may be too low early in a game, and too high later.
        gap = player["gap"] / (abs(player["earned"]) or 1)
        return (
            "about right"
            if gap < 2 * _CLOSE
            else f"right on average, but off by {gap:.0%} at a typical stage"
        )
    if error > 1:
        return f"{1 + error:.1f} times too high"
    return f"{abs(error):.0%} too {'high' if error > 0 else 'low'}"


def _score(player: Row) -> str:
    high = player["mean_score_high"]
    return f"{player['mean_score']:,.0f}" + ("" if high is None else f" ± {high - player['mean_score']:,.0f}")


def _table(numbers: pd.DataFrame, caption: str, columns: Mapping[str, Callable[[Row], str]]) -> Table:
    """A table with the player's name, and then a column for each of some functions of a row."""
    rows = [[row["player"], *(text(row) for text in columns.values())] for row in rows_of(numbers)]
    return Table(["player", *columns], rows, numbers, caption)


class Inspection:
    """What the tallies of some players show. All of them play on the same size of board.

    Attributes:
        frames: The DataFrames that `td2048.inspect` returns.
    """

    def __init__(self, tallies: Mapping[str, Tally]) -> None:
        self._tallies = tallies
        self.frames = frames_of(tallies)

    def findings(self) -> list[str]:
        """A sentence or two on each player."""
        sentences = []
        for player in rows_of(self.frames["players"]):
            sentences.append(
                f"{player['player']} predicts {player['predicted']:,.0f} more points from an average board, and earns "
                f"{player['earned']:,.0f}: {_judgement(player)}. {self._where_games_end(player['player'])}"
            )
        return sentences

    def _where_games_end(self, player: str) -> str:
        survival = self.frames["survival"].loc[lambda table: table["player"] == player]
        # Four stretches together, since games that fail at one merge end over a range of sums.
        ended = survival["ended"].rolling(4, min_periods=1).sum()
        last = survival["tile_sum"][ended.idxmax()]
        width = survival["tile_sum"].iloc[1]
        return (
            f"Its games end most often, {ended.max():.0%} of them, when the tiles add up to between "
            f"{max(last - 3 * width, 0):,} and {last + width:,}."
        )

    def notes(self) -> Iterator[str]:
        """What a reader has to know before trusting the numbers."""
        for player, tally in self._tallies.items():
            if tally.architecture.gamma != 1 or tally.architecture.shaped or tally.architecture.corner_bonus:
                yield f"For {player}, what it earns is counted as it learned it: with its gamma and its own rewards."
            if tally.architecture.downgrade:
                yield f"{player} sees late boards with their largest tiles halved, and values them like earlier ones."
        if any(tally.depth > 1 for tally in self._tallies.values()):
            yield "A network learns the value of greedy play, so with a search it earns more than it predicts."

    def _tables(self) -> dict[str, Table]:
        tests = {
            name: f"{counted(own.games, 'test game')} at depth {own.depth}"
            for name, own in self._tallies.items()
        }
        if len(set(tests.values())) == 1:
            tests = {"Each player": next(iter(tests.values()))}
        players = _table(
            self.frames["players"],
            f"{'; '.join(f'{name} has {games}' for name, games in tests.items())}. ± is half the width of a 95% "
            "confidence interval. Predicted and earned are the points still to come, averaged over all boards.",
            {
                "mean score": _score,
                "predicted": lambda row: f"{row['predicted']:,.0f}",
                "earned": lambda row: f"{row['earned']:,.0f}",
                "prediction": _judgement,
            },
        )
        boards = min(tally.compared_boards for tally in self._tallies.values())
        tuples = _table(
            self.frames["tuples"],
            "Visited is the fraction of a table's weights that training moved. Agreement is the fraction of greedy "
            f"moves that stay the same with the table set to zero, on at least {boards:,} boards of the first games.",
            {
                "tuple": lambda row: row["tuple"],
                "weights": lambda row: f"{row['weights']:,}",
                "visited": lambda row: f"{row['visited']:.2%}",
                "agreement": lambda row: f"{row['agreement']:.1%}",
            },
        )
        return {"players": players, "tuples": tuples}

    def _figures(self) -> Iterator[tuple[str, Figure]]:
        frames, size = self.frames, next(iter(self._tallies.values())).architecture.board
        yield "survival", drawings.plot_survival(frames["survival"])
        yield "final_boards", drawings.plot_final_boards(frames["final_boards"], size)
        if len(frames["largest_tiles"]):
            yield "largest_tiles", drawings.plot_largest_tiles(frames["largest_tiles"], size)
        yield "calibration", drawings.plot_calibration(frames["calibration"])
        yield "tuple_parts", drawings.plot_tuple_parts(frames["tuples"])

    def as_text(self) -> str:
        """The findings and the tables, for the terminal."""
        sentences = [textwrap.fill(each, TERMINAL_COLUMNS) for each in (*self.findings(), *self.notes())]
        return "\n\n".join([*sentences, *(table.text() for table in self._tables().values())])

    def write(self, folder: Path, force: bool = False) -> Path:
        """Write the page, and beside it every figure and table. Return the page's path."""
        tables = self._tables()
        values = {
            "findings": self.findings(),
            "notes": list(self.notes()),
            "tables": tables,
            "fewest_games": drawings.FEWEST_GAMES,
        }
        others = {name: frame for name, frame in self.frames.items() if name not in tables}
        replace_report(report_files(folder, self._figures(), tables, others, values, PAGE), [], force)
        return folder / PAGE
