"""The length of a run's training, which the user gives either in games or in moves."""

from dataclasses import dataclass

from td2048.units import counted, short_count


@dataclass(frozen=True)
class Budget:
    """Training ends once `limit` games have been played, or `limit` moves if `counts_moves`."""

    limit: int
    counts_moves: bool

    def __str__(self) -> str:
        return f"{short_count(self.limit)} moves" if self.counts_moves else counted(self.limit, "game")

    @property
    def key(self) -> str:
        """The key that sets it."""
        return "moves" if self.counts_moves else "episodes"

    def left(self, games: int, moves: int) -> int:
        """What remains after so many games and moves. It is negative if the last game went beyond the limit."""
        return self.limit - (moves if self.counts_moves else games)

    def progress(self, games: int, moves: int) -> float:
        """The fraction of the budget that so many games and moves have used, from 0 to 1."""
        return min((moves if self.counts_moves else games) / self.limit, 1.0) if self.limit else 1.0
