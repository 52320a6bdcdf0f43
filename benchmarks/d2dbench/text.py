"""A user's text, made to stay text wherever it is shown."""

import re
import unicodedata

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "×": r"$\times$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "°": r"$^\circ$",
    "§": r"\S{}",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "ß": r"\ss{}",
    **{
        letter: rf"\{name}{{}}"
        for letter, name in zip("æÆœŒøØłŁıå", ("ae", "AE", "oe", "OE", "o", "O", "l", "L", "i", "aa"), strict=True)
    },
    **{character: "\\" + character for character in "&%$#_{}"},
}
#: Signs that plain LaTeX has in formulas, each followed by its name there.
_SIGNS = (
    r"− - ≤ \le ≥ \ge ≠ \ne ≈ \approx ∼ \sim ± \pm · \cdot ÷ \div ∞ \infty √ \surd ∑ \sum ∏ \prod ∂ \partial "
    r"∇ \nabla ∈ \in ∝ \propto → \to ← \gets ↔ \leftrightarrow ↑ \uparrow ↓ \downarrow ⇒ \Rightarrow ℓ \ell ′ ' "
    r"• \bullet ★ \star ∗ \ast ∆ \Delta ε \varepsilon ϵ \epsilon φ \varphi ϕ \phi ϑ \vartheta ς \varsigma ο o "
    r"λ \lambda Λ \Lambda"
)
_LATEX |= {sign: f"${name}$" for sign, name in re.findall(r"(\S) (\S+)", _SIGNS)}
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # Greek capitals that look like Latin ones
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)


def printable(text: str) -> str:
    """Control characters, which could move a cursor or break a line, are spelled out."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else character
        for character in text
    )


def shortened(text: str, most: int) -> str:
    """At most this many characters. The middle goes, since names that differ mostly do so at an end."""
    start = 2 * most // 5
    return text if len(text) <= most else f"{text[:start]}…{text[start + 1 - most :]}"


def markdown(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|~$#!@])", r"\\\1", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("://", "&#58;//")


def latex(text: str) -> str:
    text = printable(unicodedata.normalize("NFC", text))
    # Braces keep two hyphens from joining into a dash.
    return "{}".join("".join(map(_latex_character, part)) for part in re.split("(?<=-)(?=-)", text))


def _latex_character(character: str) -> str:
    """With no package. A script that pdfLaTeX has no font for stays itself in XeLaTeX and LuaLaTeX."""
    if found := _plain_latex(character):
        return found
    return rf"\ifdefined\Umathchar {character}\else U+{ord(character):04X}\fi{{}}"


def _plain_latex(character: str) -> str | None:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(character, "")):
        name = greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
        return f"$\\{name}$" if "α" <= character.lower() <= "ω" else None
    # Unicode spells é as e and an accent, and ², ﬁ or µ as a tag and plainer characters.
    words = unicodedata.decomposition(character).split()
    tag = words.pop(0) if words and words[0].startswith("<") else ""
    parts = [chr(int(word, 16)) for word in words]
    accent = _ACCENTS.get(parts[-1]) if len(parts) == 2 and not tag else None
    plain = [_plain_latex(part) for part in (parts[:1] if accent else parts)]
    if not plain or None in plain:
        return None
    command = accent or {"<super>": "textsuperscript", "<sub>": "textsubscript"}.get(tag)
    text = "".join(filter(None, plain))
    return f"\\{command}{{{text}}}" if command else text


def csv_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
