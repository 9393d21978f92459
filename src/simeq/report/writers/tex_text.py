"""Any text as ASCII that pdflatex sets with no package, whatever the document's encodings."""

import re
from unicodedata import name as unicode_name
from unicodedata import normalize

_LONGEST_WORD = 24

_TEXT = {
    **{character: f"\\{character}" for character in "#%&_"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "`": r"\`{}", '"': "''", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "¡": "!`", "¿": "?`"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "€": "EUR", "¥": "JPY", "ð": "d", "đ": "d", "Đ": "D", "þ": "th"},
}
_MATH = {
    **{"$": r"\$", "{": r"\{", "}": r"\}", "<": "<", ">": ">", "|": "|", "~": r"\sim", "−": "-", "′": "'"},
    **{"∞": r"\infty", "∪": r"\cup", "×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≠": r"\ne"},
    **{"≈": r"\approx", "·": r"\cdot", "→": r"\to", "√": r"\surd", "£": r"\mathsterling", "§": r"\mathsection"},
    **{
        "†": r"^\dagger",
        "‡": r"^\ddagger",
        "°": r"^\circ",
        "⁻": "^-",
        "λ": r"\lambda",
        "Λ": r"\Lambda",
        "ς": r"\varsigma",
        "ο": "o",
    },
    **{character: f"^{digit}" for digit, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{character: f"_{digit}" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{letter: "\\" + unicode_name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"},
    **{letter: "\\" + unicode_name(letter).split()[-1].capitalize() for letter in "ΓΔΘΞΠΣΥΦΨΩ"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_SYMBOLS = _TEXT | {character: f"${{{code}}}$" for character, code in _MATH.items()}
_SPECIAL = re.compile(r"[^A-Za-z0-9 .,:;()=+/'?!@-]|-(?=-)")


def escaped(text: str) -> str:
    """A character that TeX's own fonts lack is given by its code, as in [U+4E2D]. Long words may break."""
    return " ".join(
        r"\allowbreak{}".join(_SPECIAL.sub(_character, piece) for piece in pieces(word))
        for word in normalize("NFC", text).split()
    )


def pieces(word: str) -> list[str]:
    """Between them a line may break: in a long name after its underscores, and in a very long one anywhere."""
    parts = re.split("(?<=_)(?=[^_])", word) if len(word) > _LONGEST_WORD // 2 else [word]
    return [p for part in parts for p in ([part] if len(part) <= _LONGEST_WORD else re.findall(".{1,4}", part))]


def _character(match: re.Match[str]) -> str:
    character = match[0]
    if character == "-":
        return "-{}"
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    base, *accents = list(normalize("NFKD", character))
    if base.isascii() and base.isalpha() and accents and all("\u0300" <= accent <= "\u036f" for accent in accents):
        text = r"\i" if base == "i" and accents[0] < "\u0320" else base
        for accent in filter(_ACCENTS.__contains__, accents):
            text = f"\\{_ACCENTS[accent]}{{{text}}}"
        return f"{{{text}}}"
    plainer = normalize("NFKC", character)
    return escaped(plainer) if plainer != character else f"{{[}}U+{ord(character):04X}{{]}}\\allowbreak{{}}"
