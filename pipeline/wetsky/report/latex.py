"""Text made fit for LaTeX with no packages, which knows few characters beyond ASCII."""

import string
import unicodedata

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᐟ", "0123456789-/", strict=True))
_SYMBOLS = {"µ": "mu", "×": "times", "±": "pm", "≈": "approx", "≤": "le", "≥": "ge", "√": "surd"}


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter.isupper() else name.lower()


_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "°": r"$^\circ$",
    "‘": "`",
    "ʻ": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "\N{NO-BREAK SPACE}": "~",
    **{character: "\\" + character for character in "&%$#_{}"},
    **{raised: f"$^{character}$" for raised, character in _RAISED.items()},
    **{symbol: f"$\\{command}$" for symbol, command in _SYMBOLS.items()},
    **{letter: f"$\\{_greek_command(letter)}$" for letter in _GREEK},
}
# What LaTeX's default font encoding can set as it stands.
_AS_IT_IS = frozenset(
    string.ascii_letters + string.digits + string.punctuation + " "
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"
    "ĀāĂăĆćČčĎďĒēĖėĚěĞğĪīİıŁłŃńŇňŌōŐőŒœŘřŚśŞşŠšŢţŤťŪūŮůŰűŹźŻżŽž"
)


def can_typeset(text: str) -> bool:
    return all(each in _ESCAPES or each in _AS_IT_IS for each in unicodedata.normalize("NFC", text))


def escaped(text: str) -> str:
    """The text in LaTeX, with a question mark for each character that it cannot set."""
    return "".join(
        _ESCAPES.get(each, each if each in _AS_IT_IS else "?")
        for each in unicodedata.normalize("NFC", text)
    )
