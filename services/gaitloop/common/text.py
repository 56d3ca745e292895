"""Text as people, Windows and spreadsheets save it. Needs only the standard library."""

import codecs
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gaitloop.common.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'", "\u200b": None, "\ufeff": None})
_LEGACY = "cp1252"
_BLOCK = 2**18

Line = tuple[int, str]
"""A line's number and its text."""


@dataclass(frozen=True)
class TextFile:
    """A text file whose encoding has been found out."""

    path: Path
    encoding: str
    line_count: int
    unfinished: bool
    """Whether the last line lacks its line end."""

    @property
    def code_page_assumed(self) -> bool:
        return self.encoding == _LEGACY

    def read(self) -> str:
        return self.path.read_text(self.encoding, "replace").rstrip("\x1a")

    def lines(self) -> Iterator[Line]:
        """One at a time, without the look-alikes of spaces and minus signs."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for at, line in enumerate(file, 1):
                yield at, plain(line.rstrip("\n\x1a"))

    def notes_about(self, words: list[str]) -> list[str]:
        """A warning if an assumed code page decided how one of these reads."""
        word = next((each for each in words if not each.isascii()), None)
        if not (word and self.code_page_assumed):
            return []
        return [f"it is not UTF-8, and was read as Windows-1252. If {word!r} is wrong, save it as UTF-8"]


def plain(text: str) -> str:
    """The text without the invisible and typographic characters that editors put in."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def open_text(path: Path) -> TextFile:
    """Finds the encoding, and checks the whole file against it."""
    if "\0" in str(path):
        raise UserError(f"{str(path)!r} cannot name a file: it holds a null character.")
    try:
        marked = _marked_encoding(path)
        try:
            return _scanned(path, marked or "utf-8", "strict")
        except UnicodeError:
            if marked:
                raise UserError(f"{path} is truncated or damaged: it is not whole {marked} text.") from None
            return _scanned(path, _LEGACY, "replace")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None


def _marked_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(200)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    head = head.rstrip(b"\0")
    if encoding is None and head.count(0) > len(head) / 3:
        width = 32 if head.count(0) > 0.7 * len(head) else 16
        return f"utf-{width}-{'le' if head[1::2].count(0) > head[::2].count(0) else 'be'}"
    return encoding


def _scanned(path: Path, encoding: str, errors: str) -> TextFile:
    count, last = 0, "\n"
    with path.open(encoding=encoding, errors=errors) as file:
        while block := file.read(_BLOCK):
            if (zero := block.find("\0")) >= 0:
                line = count + block.count("\n", 0, zero) + 1
                if line > 1 and not block[zero:].strip("\0"):
                    raise UserError(f"{path} is truncated: from line {line} it holds zero bytes.")
                raise UserError(f"{path} is not plain text: line {line} has a zero byte. Export it again.")
            count += block.count("\n")
            last = block.rstrip("\x1a")[-1:] or last
    return TextFile(path, encoding, count + (last != "\n"), last != "\n")


def spoken(name: str) -> str:
    """A joint's or a field's name as a person would say it."""
    return name.replace("_", " ")
