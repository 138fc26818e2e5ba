"""Sweeps that were stored in format 4. They say otherwise what was typed beside a recipe."""

import json
import re
from typing import Any

from td2048.config.columns import is_inherited, is_key_column, key_columns
from td2048.config.phases import BUDGET_KEYS, split_key

Stored = dict[str, Any]  # The JSON of a sweep's manifest.


def upgrade_manifest(stored: Stored) -> Stored:
    """Give each run of a recipe the column `typed`, from the keys that the command and the study mention.

    In format 4, a typed key held only until a phase of the recipe set it again, so that phase's key counts as typed
    too. And a typed idea acted only from the recipe's longest phase on. So wherever the sweep speaks of `idea` and
    `params`, it means those of that phase.
    """
    if stored["format"] != 4 or "keys" not in stored:
        return stored
    study = stored.get("study") or {}
    words = re.findall(r"[\w.]+", stored["command"] + json.dumps([study.get("settings"), study.get("grid")]))
    all_keys = [stored["first_keys"], *stored["keys"].values()]
    spread = {word for keys in all_keys for word in (keys.pop("recipe_spread", None) or "").split()}
    phase = min((word.removesuffix("idea") for word in spread if word.endswith("idea")), default="")

    def in_phase(text: str) -> str:
        return re.sub(r"(?<!\S)(?=(idea|params\.\w+)(=|$))", phase, text)

    typed = [in_phase(word) for word in words if word not in ("recipe", "seed") and is_key_column(word)]
    for own in stored["keys"].values():
        if (run := stored["first_keys"] | own).get("recipe"):
            later = [name for name in key_columns(run) if split_key(name)[1] in set(typed) - set(BUDGET_KEYS)]
            own["typed"] = " ".join(
                dict.fromkeys([*typed, *(name for name in later if not is_inherited(run, name))])
            )
    stored["baseline"] = stored.get("baseline") and in_phase(stored["baseline"])
    if question := stored.get("experiment"):
        question["tune"] = list(map(in_phase, question["tune"]))
    if search := stored.get("search"):
        search["ranges"] = {in_phase(name): span for name, span in search["ranges"].items()}
        for trial in search["trials"]:
            trial["side"] = in_phase(trial["side"])
            trial["keys"] = {in_phase(name): value for name, value in trial["keys"].items()}
    return stored
