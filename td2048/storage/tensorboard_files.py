"""A run's curves and settings as event files for TensorBoard. They are made from its game records."""

import importlib.util
from collections.abc import Iterable

from td2048 import system
from td2048.config.keys import RunConfig
from td2048.config.labels import key_values
from td2048.errors import InputError
from td2048.storage.game_log import BLOCK, Games, joined, read_games, read_parquet, summarise
from td2048.storage.store import RunFolder

_WHOLE = ".whole"  # Ends the name of a finished run's event file.


def require_library() -> None:
    if importlib.util.find_spec("tensorboardX") is None:
        raise InputError(
            "tensorboard=true needs an extra: in td2048's folder, run pip install '.[tensorboard]'"
        )


class Events:
    """Each attempt writes them anew, so that games which are played again appear once."""

    def __init__(self, folder: RunFolder, config: RunConfig, earlier: Iterable[Games]) -> None:
        from tensorboardX import SummaryWriter

        for file in folder.event_files:
            system.discard(file)
        self._writer = SummaryWriter(str(folder.events), flush_secs=5)
        self._config, self._waiting = config, joined([])
        self._add_settings()
        self._block = BLOCK // 10 if (config.episodes or 10**9) < 20 * BLOCK else BLOCK
        for games in earlier:
            self.add(games)

    def point(self, kind: str, games: Games) -> None:
        summary = summarise(games)
        for name in ("mean_score", "max_score", self._config.win_rate) if summary else ():
            self._writer.add_scalar(f"{kind}/{name}", summary[name], int(games["episode"][-1]))

    def add(self, games: Games) -> None:
        self._waiting = joined([self._waiting, games])
        while len(self._waiting) >= self._block:
            self.point("train", self._waiting[: self._block])
            self._waiting = self._waiting[self._block :]

    def _add_settings(self) -> None:
        from tensorboardX.summary import hparams

        settings = {name: value for name, value in key_values(self._config).items() if value is not None}
        # The first summary lists the columns. TensorBoard would take one run's list for all runs, and
        # so hide every key that is null in that run. Without the list it collects the keys of all.
        for summary in hparams(settings, {})[1:]:
            self._writer.file_writer.add_summary(summary)

    def close(self) -> None:
        self._writer.close()


def has_whole_events(folder: RunFolder) -> bool:
    return any(file.name.endswith(_WHOLE) for file in folder.event_files)


def write_whole_events(folder: RunFolder, config: RunConfig) -> None:
    """Of a finished run."""
    events = Events(folder, config, read_parquet(folder.games("train")))
    interim = read_games(folder.games("interim")) if config.eval.every else joined([])
    for episode in dict.fromkeys(interim["episode"].tolist()):
        events.point("test", interim[interim["episode"] == episode])
    events.point("test", read_games(folder.games("test")))
    events.close()
    newest = max(folder.event_files, key=lambda file: file.stat().st_mtime_ns)
    system.replace(newest, newest.with_name(newest.name + _WHOLE))
