"""Text files in the encodings that people save them in, and CSV that is safe to open."""

import codecs
import csv
import io
from collections.abc import Iterable
from math import isnan
from pathlib import Path

from gmrfselect.errors import InputError

MAX_TEXT_BYTES = 400_000_000
_STRAY_CONTROLS = 4  # in 2,000 characters of text; a binary file has about 70
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def require_file(path: Path) -> None:
    if not path.is_file():
        what = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {what}. Give the path of a file.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Check that it was saved.")


def is_text(start: bytes) -> bool:
    """Whether a file that begins so can be text. UTF-16 is half zeros; no text holds 1 to 8."""
    return start.startswith(tuple(_MARKS)) or not any(0 < byte < 9 for byte in start)


def read_text(path: Path) -> tuple[str, str]:
    """The text, and the encoding that it was in."""
    require_file(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is past the limit of {MAX_TEXT_BYTES // 10**6} MB for text. "
            "Save a grid of this size as .npy or GeoTIFF."
        )
    raw = path.read_bytes()
    for encoding in _encodings_to_try(raw[:200]):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a\0")  # some programs pad the end
        if sum(ord(letter) < 9 for letter in text[:2000]) <= _STRAY_CONTROLS:
            return text, encoding
    raise InputError(f"{path} is not a text file. Save it as CSV, or check its ending.")


def _encodings_to_try(start: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return [encoding]
    if start.rstrip(b"\0").count(0) > _STRAY_CONTROLS:
        # UTF-16 with no mark: in plain letters, one byte of each pair is zero
        return ["utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252", "latin-1"]  # a wrong guess can garble labels, but never numbers


def as_label(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    if not text.lstrip().startswith(("=", "+", "-", "@")):
        return text
    try:
        float(text)
    except ValueError:
        return f"'{text}"
    return text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Floats get ten significant digits, and NaN an empty cell: pandas and R read both."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if isnan(value) else f"{value:.10g}".replace("inf", "Inf")
        return as_label(value) if isinstance(value, str) else value

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([cell(value) for value in row] for row in rows)
    return out.getvalue()
