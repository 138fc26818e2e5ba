"""The folder of one run, and the name of every file in it."""

from dataclasses import dataclass
from pathlib import Path

from td2048.config.identity import identity_in

# The kinds of games that a run plays. Interim games are the tests during training that eval.every asks for.
GAME_KINDS = ("train", "interim", "test")


@dataclass(frozen=True)
class RunFolder:
    """The paths within a run's folder. Neither the folder nor its files need exist."""

    path: Path

    @property
    def record_file(self) -> Path:
        """The run's record: its status, config and scores."""
        return self.path / "run.json"

    @property
    def config_file(self) -> Path:
        """Its config, in the form that `td2048.train` takes."""
        return self.path / "config.yaml"

    def idea_file(self, phase: int = 1) -> Path:
        """A copy of the idea of one of its phases, if that has one."""
        return self.path / ("idea.py" if phase == 1 else f"idea_phase{phase}.py")

    @property
    def player_file(self) -> Path:
        """A copy of the file of eval.idea, if it has one."""
        return self.path / "player.py"

    @property
    def weights(self) -> Path:
        """The network at the end of training."""
        return self.path / "weights.npz"

    @property
    def checkpoint(self) -> Path:
        """The network as it was last saved during training."""
        return self.path / "checkpoint.npz"

    @property
    def previous_checkpoint(self) -> Path:
        """The checkpoint before that one, in case the latest gets damaged."""
        return self.path / "checkpoint.previous.npz"

    @property
    def handover(self) -> Path:
        """A checkpoint at or near its end, which stays until a longer run has gone on from it."""
        return self.path / "handover.npz"

    @property
    def error_file(self) -> Path:
        """The traceback of a failure."""
        return self.path / "error.txt"

    @property
    def tensorboard(self) -> Path:
        """The folder of its files for TensorBoard."""
        return self.path / "tensorboard"

    @property
    def rerun(self) -> "RunFolder":
        """The draft in which a finished run is trained again from the start."""
        return RunFolder(self.path / ".rerun")

    @property
    def repair(self) -> "RunFolder":
        """The draft in which a finished run's missing or damaged files are made again."""
        return RunFolder(self.path / ".repair")

    @property
    def longest_path(self) -> Path:
        """A path that is as long as any that the run will write to: a draft's checkpoint under its temporary name."""
        return self.repair.path / f".{self.previous_checkpoint.name}.1234567.tmp"

    def games(self, kind: str) -> Path:
        """The games of a finished run, of one of the GAME_KINDS."""
        return self.path / f"{kind}.parquet"

    def game_log(self, kind: str) -> Path:
        """The same games while the run is unfinished."""
        return self.path / f"{kind}.part"

    @property
    def holds_a_run(self) -> bool:
        """Whether it has a record, or is named like a run and has other files of one, so that its record was lost."""
        others = (self.config_file, self.weights, *map(self.games, GAME_KINDS))
        return self.record_file.exists() or bool(
            identity_in(self.path.name) and any(map(Path.exists, others))
        )

    @property
    def saved_networks(self) -> list[Path]:
        """The existing files that training can continue from, the furthest first."""
        paths = (self.weights, self.handover, self.checkpoint, self.previous_checkpoint)
        return [path for path in paths if path.exists()]

    @property
    def working_files(self) -> list[Path]:
        """The existing files that only unfinished runs need."""
        checkpoints = [self.handover, self.checkpoint, self.previous_checkpoint]
        set_aside = [path.with_suffix(".damaged") for path in (self.weights, *checkpoints)]
        paths = [*checkpoints, *map(self.game_log, GAME_KINDS), *set_aside, *self.path.glob(".*.tmp")]
        return [path for path in paths if path.exists()]

    @property
    def tensorboard_files(self) -> list[Path]:
        """The existing files for TensorBoard."""
        return sorted(self.tensorboard.glob("events.out.tfevents.*"))

    @property
    def drafts(self) -> list["RunFolder"]:
        """The reruns and repairs that have begun, and have yet to replace the run's own files."""
        return [draft for draft in (self.rerun, self.repair) if draft.path.is_dir()]


def weights_in(path: str | Path) -> Path:
    """The weight file that a path stands for: the path itself, or the weights of a run's folder."""
    return RunFolder(Path(path)).weights if Path(path).is_dir() else Path(path)
