"""Numbers as people read them."""


def size(count: float) -> str:
    """268435456 -> 268 MB"""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"


def short_count(count: int) -> str:
    """100000 -> 100k, exactly: 1500 stays 1500."""
    for suffix, unit in (("G", 10**9), ("M", 10**6), ("k", 10**3)):
        if count and count % unit == 0:
            return f"{count // unit}{suffix}"
    return str(count)


def duration(seconds: float) -> str:
    """3725 -> 1:02:05"""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def counted(count: int, noun: str) -> str:
    """1 run, 2 runs"""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
