"""A run's curves and settings as files for TensorBoard. They are made from its games, so they can be made again."""

import importlib.util
from collections.abc import Iterable

from td2048 import system
from td2048.config.measures import start_suffix, win_rate_of
from td2048.config.run import Run
from td2048.errors import InputError
from td2048.storage.block_summaries import BLOCK, summary_of
from td2048.storage.game_log import Games, joined, read_games, read_parquet
from td2048.storage.run_folder import RunFolder

_COMPLETE = ".whole"  # The ending of a file that has the whole of a finished run.


def require_library() -> None:
    """Raise InputError if the package that writes these files is not installed."""
    if importlib.util.find_spec("tensorboardX") is None:
        raise InputError(
            "tensorboard=true needs the package tensorboardX; install it with pip install tensorboardX"
        )


class TensorBoardWriter:
    """Writes a run's files anew, starting with its `earlier` games. So games that are played again appear once."""

    def __init__(self, folder: RunFolder, run: Run, earlier: Iterable[Games]) -> None:
        from unittest import mock

        from tensorboardX import SummaryWriter

        for file in folder.tensorboard_files:
            system.discard(file)
        with mock.patch("socket.gethostname", lambda: "td2048"):  # It would name the file after this machine.
            self._writer = SummaryWriter(str(folder.tensorboard), flush_secs=5)
        self._run = run
        self._waiting = joined([])  # Games that do not fill a block yet.
        self._add_settings()
        is_short = run.first.episodes is not None and run.first.episodes < 20 * BLOCK
        self._block = BLOCK // 10 if is_short else BLOCK
        for games in earlier:
            self.add(games)

    def add_point(self, kind: str, games: Games) -> None:
        """Add one point to the curves of "train" or "test"."""
        if not len(games):
            return
        summary = summary_of(games)
        kind += start_suffix(self._run.eval.starts if kind == "test" else None)
        if kind == "train" and self._run.has_late_games:
            kind = "train_with_late_games"
        for name in ("mean_score", "max_score", win_rate_of(self._run.first.board)):
            self._writer.add_scalar(f"{kind}/{name}", summary[name], int(games["episode"][-1]))

    def add(self, games: Games) -> None:
        """Add training games. Each full block of them becomes a point."""
        self._waiting = joined([self._waiting, games])
        while len(self._waiting) >= self._block:
            self.add_point("train", self._waiting[: self._block])
            self._waiting = self._waiting[self._block :]

    def _add_settings(self) -> None:
        from tensorboardX.summary import hparams

        settings = {name: value for name, value in self._run.keys.items() if value is not None}
        # The first summary lists the columns. TensorBoard would take one run's list for all runs, and
        # so hide every key that is null in that run. Without the list it collects the keys of all.
        for summary in hparams(settings, {})[1:]:
            self._writer.file_writer.add_summary(summary)

    def close(self) -> None:
        self._writer.close()


def has_complete_files(folder: RunFolder) -> bool:
    """Whether a run's files for TensorBoard have all of its games."""
    return any(file.name.endswith(_COMPLETE) for file in folder.tensorboard_files)


def write_complete_files(folder: RunFolder, run: Run) -> None:
    """Write the files of a finished run."""
    writer = TensorBoardWriter(folder, run, read_parquet(folder.games("train")))
    interim = read_games(folder.games("interim")) if run.eval.every else joined([])
    for episode in dict.fromkeys(interim["episode"].tolist()):
        writer.add_point("test", interim[interim["episode"] == episode])
    writer.add_point("test", read_games(folder.games("test")))
    writer.close()
    newest = max(folder.tensorboard_files, key=lambda file: file.stat().st_mtime_ns)
    system.replace(newest, newest.with_name(newest.name + _COMPLETE))
