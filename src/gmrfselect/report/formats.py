"""A table as Markdown, CSV and LaTeX. In each, the user's text stays text."""

import re
import unicodedata
from collections.abc import Callable

from gmrfselect.io.text import csv_text
from gmrfselect.report.tables import Entry, TextTable


def markdown(table: TextTable) -> str:
    def grid(cell: Callable[[Entry], str]) -> list[str]:
        rows = [list(map(_markdown, table.header)), ["---", *["---:"] * (len(table.header) - 1)]]
        rows += [[_markdown(label), *map(cell, entries)] for label, entries in table.rows]
        return [f"| {' | '.join(row)} |" for row in rows]

    def ours(entry: Entry) -> str:
        return entry.text + f" <sup>{entry.marks}</sup>" * bool(entry.marks)

    lines = [f"**{_markdown(table.caption)}**", ""] if table.caption else []
    lines += grid(ours)
    for mark, text in table.footnotes.items():
        lines += ["", f"<sup>{mark}</sup> " * bool(mark) + _markdown(text)]
    if table.has_published:
        lines += ["", "As published, with the verdict on ours:", ""]
        lines += grid(
            lambda entry: f"{entry.published}: {entry.verdict}" if entry.published else ""
        )
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def csv(table: TextTable) -> str:
    def cell(entry: Entry) -> str:
        return entry.text.replace("±", "+/-").replace("∞", "Inf") + f" [{entry.marks}]" * bool(
            entry.marks
        )

    rows = [table.header, *([label, *map(cell, entries)] for label, entries in table.rows)]
    padding = [""] * (len(table.header) - 1)
    rows += [[f"[{mark}] " * bool(mark) + text, *padding] for mark, text in table.footnotes.items()]
    return csv_text(rows)


def latex(table: TextTable) -> str:
    """A ``table`` environment for ``\\input``, which needs no package."""

    def cell(entry: Entry) -> str:
        return _latex(entry.text) + f"$^{{\\mathrm{{{entry.marks}}}}}$" * bool(entry.marks)

    def row(cells: list[str]) -> str:
        return "{}" + " & ".join(cells) + r" \\"  # the braces keep a leading [ from the \\ above

    notes = [f"$^{{\\mathrm{{{m}}}}}$" * bool(m) + _latex(t) for m, t in table.footnotes.items()]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering"
        + (r"\scriptsize\setlength{\tabcolsep}{3pt}" if len(table.header) > 5 else r"\small"),
        rf"\caption{{{_latex(table.caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"\hline",
        row(list(map(_latex, table.header))),
        r"\hline",
        *(row([_latex(label), *map(cell, entries)]) for label, entries in table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\par\smallskip{\footnotesize\raggedright " + r"\par ".join(notes) + r"\par}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"$": r"\char36{}", "\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", '"': "''"},
    **{"±": r"$\pm$", "∞": r"$\infty$", "≤": r"$\leq$", "≥": r"$\geq$", "²": "$^2$", "ß": r"\ss{}"},
    **{"ø": r"\o{}", "\N{MULTIPLICATION SIGN}": r"$\times$", "\N{MINUS SIGN}": "$-$"},
    **{"\N{EN DASH}": "--", "\N{EM DASH}": "---", "\N{RIGHT SINGLE QUOTATION MARK}": "'"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")


def _latex(text: str) -> str:
    return "".join(map(_latex_letter, unicodedata.normalize("NFC", " ".join(text.split()))))


def _latex_letter(letter: str) -> str:
    if letter in _SYMBOLS or (letter.isascii() and letter.isprintable()):
        return _SYMBOLS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    name = greek[2].replace("LAMDA", "LAMBDA") if greek else ""
    if greek and greek[1] == "SMALL" and name != "OMICRON":
        return f"$\\{name.lower()}$"
    # pdflatex stops at a letter that it has no font for; its code point still identifies it.
    return f"$\\{name.title()}$" if name.title() in _GREEK_CAPITALS else f"[U+{ord(letter):04X}]"


WRITERS = {"md": markdown, "csv": csv, "tex": latex}
