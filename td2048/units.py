"""Numbers and lists as people read them."""

import itertools
from collections.abc import Sequence


def size(count: float) -> str:
    """A count of bytes: 268435456 gives "268 MB"."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"


def short_count(count: int) -> str:
    """A count without rounding: 100000 gives "100k", and 1500 stays "1500"."""
    for suffix, unit in (("G", 10**9), ("M", 10**6), ("k", 10**3)):
        if count and count % unit == 0:
            return f"{count // unit}{suffix}"
    return str(count)


def duration(seconds: float) -> str:
    """A time: 3725 seconds give "1:02:05"."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def rough_duration(seconds: float) -> str:
    """A time that is only an estimate: 250 seconds give "4 minutes"."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))
    name, length = next(unit for unit in units if seconds >= 1.75 * unit[1] or unit[1] == 1)
    count = round(seconds / length)
    return counted(count if count < 20 else 5 * round(count / 5), name)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 run" or "2 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_and(words: Sequence[str]) -> str:
    """Words in a sentence: "alpha, lam and batch"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def listed(names: Sequence[str], most: int = 6) -> str:
    """Labels in a sentence. They have spaces, so semicolons part them."""
    more = [f"and {len(names) - most} more"] if len(names) > most else []
    return "; ".join([*names[:most], *more])


def as_ranges(numbers: Sequence[int]) -> str:
    """Whole numbers in rising order: "0 to 3 and 7"."""
    words: list[str] = []
    for _, pairs in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        stretch = [str(number) for _, number in pairs]
        words += [f"{stretch[0]} to {stretch[-1]}"] if stretch[2:] else stretch
    return with_and(words)
