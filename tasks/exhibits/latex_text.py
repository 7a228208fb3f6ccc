"""Any text as LaTeX that prints it, and that compiles with pdfLaTeX and no packages."""

import re
import unicodedata

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi "
    "πpi ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi "
    "ΣSigma ΦPhi ΨPsi ΩOmega"
)
_SYMBOLS = "≤leq ≥geq ≈approx ≠neq ∞infty →rightarrow ←leftarrow √surd ′prime ∈in ∼sim"
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be options
    **{entry[0]: f"$\\{entry[1:]}$" for entry in f"{_GREEK} {_SYMBOLS}".split()},
    **{chr(ord("₀") + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}
_BUILT_IN = "–—‘’“”…•°±×÷·²³¹¼½¾§¶©®€£¥¢µºª¡¿ßæÆœŒøØłŁ"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


def escape_latex(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub("-(?=-)", "-{}", escaped)  # two hyphens would join into a dash


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isspace() or not character.isprintable():
        return " "
    letter, *accents = list(unicodedata.normalize("NFD", character))
    accented = character < "\u0180" and letter.isascii() and set(accents) <= set(_ACCENTS)
    if accented or character in _BUILT_IN:
        return character
    # XeLaTeX and LuaLaTeX can set it; pdfLaTeX would stop, so it prints the code point.
    return rf"{{\ifdefined\Umathchar {character}\else(U+{ord(character):04X})\fi}}"
