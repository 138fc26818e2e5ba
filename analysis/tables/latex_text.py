"""Any text as LaTeX that pdflatex compiles without a package, as far as that is possible."""

import re
import unicodedata

from td2048.text import printable

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}
_SMALL_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho
    varsigma sigma tau upsilon varphi chi psi omega"""
_SIGNS = {
    "±": "pm",
    "≤": "le",
    "≥": "ge",
    "≈": "approx",
    "≠": "ne",
    "→": "to",
    "∞": "infty",
    "√": "surd",
    "ϵ": "epsilon",
    "ϕ": "phi",
}


def _formulas() -> dict[str, str]:
    """Greek letters and signs exist only in formulas. A letter that looks like a Latin one has no command."""
    formulas = {sign: f"\\{name}" for sign, name in _SIGNS.items()} | {"\N{MINUS SIGN}": "-"}
    formulas |= {
        chr(ord("\N{GREEK SMALL LETTER ALPHA}") + place): f"\\{name}"
        for place, name in enumerate(_SMALL_GREEK.split())
    }
    formulas["\N{GREEK SMALL LETTER OMICRON}"] = "o"
    capitals = (
        r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P _ \Sigma T \Upsilon \Phi X \Psi \Omega"
    )
    first = ord("\N{GREEK CAPITAL LETTER ALPHA}")
    formulas |= {
        chr(first + place): rf"\mathrm{{{name}}}"
        for place, name in enumerate(capitals.split())
        if name != "_"
    }
    formulas |= {chr(ord("\N{SUBSCRIPT ZERO}") + digit): f"_{digit}" for digit in range(10)}
    return {sign: f"${formula}$" for sign, formula in formulas.items()}


_REPLACEMENTS = str.maketrans(_SPECIAL | _formulas())


def latex_text(text: str) -> str:
    """The text with every sign that has a meaning in LaTeX, or that pdflatex does not know, spelled out."""
    escaped = printable(text).translate(_REPLACEMENTS)
    return re.sub(r"(^| )-(?=\d|$)", r"\1$-$", escaped)  # A minus sign, not a hyphen.


def beyond_pdflatex(latex: str) -> str:
    """The letters of other scripts, such as Chinese, for which a paper needs a package or XeLaTeX."""
    letters = (
        sign for sign in dict.fromkeys(latex) if unicodedata.category(sign) in ("Lo", "Ll", "Lu", "So")
    )
    return "".join(sign for sign in letters if sign > "\N{LATIN SMALL LETTER LONG S}")
