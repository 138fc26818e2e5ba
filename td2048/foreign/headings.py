"""What the heading of a column, or the label of a number, says that it holds. td2048 knows no others than these."""

import functools
import re

COUNT, STEP, SCORE, MAX_SCORE, TOP_TILE, SEED = "count", "step", "score", "max_score", "top_tile", "seed"
SETTING = "setting"  # It may follow a schedule, or tell runs apart.
NO_CONCERN = "no concern"

_NUMBER = r"num(ber)?|no|n|id"
_LARGEST = r"(max(imum)?|best|top|high(est)?|largest|biggest)"
_TILES = "|".join(str(2**exponent) for exponent in range(7, 17))
_OF_RATES = r"wins?|won|success|reach(ed)?|rates?|ratio|share|fraction|percent(age)?|pct|tile|of|p"
# The first that fits counts.
_ROLES = {
    COUNT: rf"(({_NUMBER}|total|train(ing)?) ?(of )?)?((episode|game)s?|ep) ?({_NUMBER}|index|idx|count|played)?",
    STEP: r"(epoch|iter(ation)?|count|n|no|index|idx|(global )?step)s?|unnamed.*",
    TOP_TILE: rf"({_LARGEST} ?)?tile( value)?",
    MAX_SCORE: rf"{_LARGEST}( ?score)?|score {_LARGEST}",
    SEED: rf"(random ?)?(seed|run) ?({_NUMBER})?",
    SETTING: r"alpha|lr|learning rate|eps(ilon)?",
    NO_CONCERN: (
        r"(.* )?(time(stamp)?|date|day|elapsed|duration|sec(ond)?s?|ms|speed|ops|fps|moves|steps|length|loss|error|"
        r"std|stdev|sd|var(iance)?|min(imum)?|median|max)( .*)?|window|result|outcome"
    ),
    SCORE: r".*(score|reward|return).*|points|means?|avg|averages?",
}


def plain(heading: str) -> str:
    """A heading in small letters, with spaces in place of all signs."""
    return " ".join(re.findall(r"[^\W_]+", heading.lower()))


@functools.lru_cache(maxsize=1024)
def role_of(heading: str) -> str | None:
    """One of the roles above, or a rate such as win_2048, or None if the heading is not understood."""
    words = plain(heading)
    if found := re.fullmatch(rf"(?:(?:{_OF_RATES}) ?)*(?P<tile>{_TILES})(?: ?(?:{_OF_RATES}))*", words):
        return f"win_{found['tile']}"
    if re.fullmatch(r"(win(ning)?|success) ?(rate|ratio|percent(age)?|pct)|win|won", words):
        return "win_2048"
    if heading.strip() == "#":
        return STEP
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)


def names_means(heading: str) -> bool:
    """Whether a heading of scores says that they are means."""
    return bool(re.search("mean|av(era)?g", heading.lower()))
