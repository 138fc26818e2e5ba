"""The keys that say how runs are carried out and compared. None of them changes a result."""

import dataclasses

from td2048.config import parsers
from td2048.config.limits import MAX_RUNS
from td2048.config.measures import MEASURES, SCORE
from td2048.config.parsers import choice, flag, number, optional, whole
from td2048.config.schema import Section, When, key, section
from td2048.errors import InputError

_WITH_AUTO = When(lambda seeds: seeds == "auto", "it needs seeds=auto")


@dataclasses.dataclass(frozen=True)
class Cluster(Section):
    """The keys ray.*: where the runs of a sweep go."""

    address: str | None = key(
        None,
        optional(parsers.text),
        "HOST:PORT of a Ray cluster to join. With null, a sweep uses only this machine.",
    )
    retries: int = key(2, whole(0, 100), "How often a run is started again after its worker process died.")
    wait: float | None = key(
        None,
        optional(number(0)),
        "Seconds to wait for a node that is large enough for a run. With null, a cluster "
        "whose nodes are all too small is refused, and a lost node is awaited for 10 minutes.",
    )


@dataclasses.dataclass(frozen=True)
class Options(Section):
    """The keys of a whole command."""

    out: str = key(
        "results", parsers.path, "The results folder. Runs go to OUT/runs, and reports to OUT/sweeps."
    )
    name: str | None = key(
        None,
        optional(parsers.sweep_name),
        "The sweep's name, and its folder in OUT/sweeps. Another grid with the same name changes that sweep.",
    )
    workers: int | None = key(
        None,
        optional(whole(1, 100_000)),
        "The most runs at a time. With null, all usable cores are kept busy.",
    )
    keep_weights: bool = key(
        True, flag, "Store the trained weights. With false, only the scores of the games are kept."
    )
    rerun: bool = key(
        False, flag, "Train a finished run again. Its old files stay until the new ones are complete."
    )
    checkpoint_seconds: float = key(60.0, number(0), "The least time between two checkpoints of a run.")
    tensorboard: bool = key(False, flag, "Also write files for TensorBoard into each run's folder.")
    dry_run: bool = key(
        False, flag, "Only print the plan: the runs, and the time, memory and disk that they need."
    )
    sweeps: str | None = key(
        None, optional(parsers.text), "A study to run, given by its name or as a YAML file."
    )
    recipe: str | None = key(
        None,
        optional(parsers.text),
        "A set of keys, given by its name or as a YAML file. A key that you type holds in all its phases.",
    )
    ray: Cluster = section(Cluster, "Where the runs of a sweep go.")
    baseline: str | None = key(
        None,
        optional(parsers.text),
        "What the other configurations are compared with, such as idea=null. If it matches several, "
        "each is compared with the one that shares its other keys.",
    )
    measure: str = key(
        SCORE,
        choice(*MEASURES),
        "What decides the ranking and the verdicts: mean_score, or the rate of a tile, such as win_2048.",
    )
    seeds: int | str | None = key(
        None,
        optional(parsers.seed_count),
        "Repeat each configuration with so many seeds, from seed on. With auto, seeds are added until "
        "each comparison has an answer. It needs -m.",
    )
    max_seeds: int = key(
        32, whole(2, parsers.MAX_SEEDS), "The number of seeds at which seeds=auto gives up.", acts=_WITH_AUTO
    )
    margin: float | None = key(
        None,
        optional(number(0, 1)),
        "For seeds=auto: a difference below this fraction of the baseline's mean score does not matter. For a rate, "
        "0.01 is one percentage point. With null it is 0.05, or a tenth of the baseline's wins or losses, whichever "
        "are fewer.",
        acts=_WITH_AUTO,
    )
    tune: tuple[str, ...] | None = key(
        None,
        optional(parsers.key_names),
        "Keys of the grid, such as alpha, whose best values are chosen for each setting of the other keys. "
        "The winners are then compared on fresh seeds.",
    )
    trials: int | None = key(
        None,
        optional(whole(2, MAX_RUNS)),
        "Let tune sample so many settings of its keys, which may then have ranges, and drop poor ones early.",
    )

    @property
    def is_experiment(self) -> bool:
        """Whether the sweep chooses its later runs by the scores of its earlier ones."""
        return self.seeds == "auto" or bool(self.tune)

    def refuse_several_seeds(self, advice: str) -> None:
        """Raise InputError for the keys that only a sweep of td2048's own could honour."""
        for name in ("seeds", "tune", "trials"):
            if value := getattr(self, name):
                shown = ",".join(value) if name == "tune" else value
                raise InputError(f"{name}={shown} {advice}")
