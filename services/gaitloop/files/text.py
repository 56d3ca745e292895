"""Text and numbers as people, Windows and spreadsheets save them."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from gaitloop.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})
_NUMERIC = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?")
_PLAIN = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'", "\u200b": None, "\ufeff": None})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?P<rest>(?!\1)[.,]\d*)?")


def read_text(path: Path) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        text, assumed = content.decode(encoding or "utf-8"), False
    except UnicodeError:
        if encoding:
            raise UserError(f"{path} is truncated or damaged: it is not whole {encoding} text.") from None
        text, assumed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise UserError(f"{path} is not a text table. Export it as CSV.")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN), assumed


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str, path: Path) -> str:
    """The mark that the numbers prove. `1,234` proves nothing: its comma may group thousands."""
    doubtful = None
    for line, cell in cells:
        marks = re.findall("[.,]", cell)
        if not marks or not is_numeric(cell):
            continue
        grouped = _GROUPED.fullmatch(cell)
        if not grouped or grouped["rest"]:
            return str(marks[-1])
        if len(marks) > 1:
            return "." if marks[0] == "," else ","
        if marks[0] == "," or delimiter == ";":
            doubtful = doubtful or (line, cell)
    if doubtful:
        raise UserError(
            f"{path}, line {doubtful[0]}: {doubtful[1]} is ambiguous, since its mark may be a decimal "
            "one or group thousands. Save the file with commas between cells and decimal points."
        )
    return "."


def number(cell: str, mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    if is_missing(cell):
        return float("nan")
    other = "," if mark == "." else "."
    if not is_numeric(cell):
        raise ValueError(cell)
    if other in cell or " " in cell or "'" in cell:
        grouped = _GROUPED.fullmatch(cell)
        if not grouped or grouped[1] == mark:
            raise ValueError(cell)
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", "."))
