"""Split a formula, typed in ASCII or as on a slide, into tokens."""

import re
import unicodedata

from .errors import ClaimError

MAX_LENGTH = 1000

_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵏᴷⁿᵀᵇ]+")
_FRACTIONS = re.compile(r"(\d\s*)?([¼½¾⅐-⅞])")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("·×⋅∙•∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | dict.fromkeys("[{", "(")
    | dict.fromkeys("]}", ")")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")
    | {"≠": "!=", "μ": " mu ", "η": " eta "}
)
_TOKEN = re.compile(
    r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z][a-z0-9_]*|\*\*|<=|>=|==|!=|[-+*/^(),<>=√])|(\S))",
    re.ASCII,
)


def tokenise(text: str) -> list[str]:
    """Lower-case tokens, with every spelling of an operator or a symbol reduced to one."""
    if len(text) > MAX_LENGTH:
        raise ClaimError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    # Superscripts and fractions go first: normalisation would turn x² into x2 and 1½ into 11/2.
    text = _FRACTIONS.sub(_fraction, _SUPERSCRIPTS.sub(r"^(\g<0>)", text))
    text = unicodedata.normalize("NFKC", text).casefold().translate(_SIGNS)
    text = re.sub(r"[δ∆]_?0", " gap0 ", re.sub(r"_\((\w+)\)", r"_\1", text))
    tokens = []
    for token, stray in _TOKEN.findall(text):
        if stray:
            raise ClaimError(f"{stray!r} cannot be part of a formula")
        tokens.append({"**": "^", "=": "=="}.get(token, token))
    return tokens


def _fraction(match: re.Match[str]) -> str:
    if match[1]:
        raise ClaimError(f"{match[0]!r} is ambiguous; write it with + or *")
    return f"({match[2]})"
