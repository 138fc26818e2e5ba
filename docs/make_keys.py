"""Write docs/keys.md from the keys' declarations and the presets.

python docs/make_keys.py
"""

from collections.abc import Sequence
from pathlib import Path

from td2048.cli.run.help import key_help, summary
from td2048.config.patterns import Pattern, weight_bytes
from td2048.config.presets import packaged, presets
from td2048.config.schema import format_value
from td2048.engine.network.tuples import name_of
from td2048.units import size

INTRODUCTION = """<!-- Written by docs/make_keys.py. -->

# Keys and presets

Type a key as `KEY=VALUE` after `python run.py` or `td2048 select`, or pass it to `td2048.train`.
[Methods](methods.md) has the formulas behind them, and [Training in phases](recipes.md#phases) explains `phase2.KEY`.
Tuples name their cells in hex, row by row:

```
0 1 2 3
4 5 6 7
8 9 a b
c d e f
```"""


def table(header: str, rows: Sequence[tuple[str, ...]]) -> str:
    lines = [header, " | ".join(["---"] * len(rows[0])), *map(" | ".join, rows)]
    return "\n".join(f"| {line} |" for line in lines)


def page() -> str:
    patterns: list[tuple[str, ...]] = []
    for name in presets("pattern"):
        pattern, note = Pattern.parse(name), summary(packaged("conf") / "pattern" / f"{name}.yaml")
        tuples = " ".join(map(name_of, pattern.tuples))
        patterns.append((f"`{name}`", f"`{tuples}`", size(weight_bytes(pattern.tuples)), note))
    schedules: list[tuple[str, ...]] = [
        (
            f"`{name}`",
            " ".join(
                f"`schedule.{key}={format_value(value)}`" for key, value in keys.items() if key != "kind"
            ),
            summary(packaged("conf") / "schedule" / f"{name}.yaml"),
        )
        for name, keys in presets("schedule").items()
    ]
    parts = [INTRODUCTION]
    for heading, keys in key_help().items():
        rows = [(f"`{key.name}`", f"`{key.default}`", key.values, key.meaning) for key in keys]
        parts += [f"## {heading}", table("Key | Default | Values | Meaning", rows)]
    parts += ["## Patterns", table("`pattern=` | Tuples | Weights | Note", patterns)]
    parts += ["## Schedules", table("`schedule=` | Its keys | Meaning", schedules)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8")
