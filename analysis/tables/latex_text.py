"""Any text as LaTeX that pdflatex compiles without a package, as far as that is possible."""

import re

from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from td2048.text import printable

# After the end of a row, LaTeX would take [ and * for an option. And its usual font has no |.
_IN_TABLES = {ord("["): "{[}", ord("*"): "{*}", ord("|"): r"\textbar"}
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_DICT, _IN_TABLES), "defaults"],
    unknown_char_policy="keep",
    unknown_char_warning=False,
)


def latex_text(text: str) -> str:
    """The text with every sign that has a meaning in LaTeX, or that pdflatex does not know, spelled out."""
    escaped = _ENCODER.unicode_to_latex(printable(text))
    return re.sub(r"(^| )-(?=\d|$)", r"\1$-$", escaped)  # A minus sign, not a hyphen.


def beyond_pdflatex(latex: str) -> str:
    """The letters of other scripts, such as Chinese, for which a paper needs a package or XeLaTeX."""
    return "".join(sign for sign in dict.fromkeys(latex) if not sign.isascii())
