"""A user's text, such as a formula or the name of a solver, written so that it stays text."""

import re
import unicodedata

GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
MATHS = {chr(ord("α") + n): name for n, name in enumerate(GREEK.split()) if name != "-"}
MATHS |= {letter: MATHS[letter.lower()].removeprefix("var").capitalize() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}
MATHS |= {"µ": "mu", "ϵ": "epsilon", "×": "times", "·": "cdot", "∞": "infty", "∇": "nabla", "∂": "partial"}
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)

# Only what plain LaTeX has in its default fonts. Braces keep [ and * from joining a command, and - from ligatures.
LATEX = {sign: "\\" + sign for sign in "#$%&_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}
LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\`{}"}
LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", '"': r"\texttt{\char34}", "-": "-{}", "'": "'{}", "−": "$-$", "–": "--{}"}
LATEX |= {letter: f"$\\{name}$" for letter, name in MATHS.items()}
LATEX |= {"²": "$^2$", "³": "$^3$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"}


def one_line(text: str) -> str:
    """`text` without line breaks, and with control characters spelled out."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in " ".join(text.split()))


def markdown(text: str) -> str:
    """`text` escaped for Markdown. An underscore within a word has no meaning there, and is left alone."""
    return re.sub(r"[\\`*\[\]<>|&~$^]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def _latex_sign(sign: str) -> str:
    if sign in LATEX or sign.isascii():
        return LATEX.get(sign, sign)
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in ACCENTS:
        return f"\\{ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(sign):04X}{{]}}"


def latex(text: str) -> str:
    """`text` for LaTeX, in ASCII. A character that the default fonts lack becomes its code point, as in [U+4E2D]."""
    return "".join(map(_latex_sign, unicodedata.normalize("NFC", one_line(text))))
