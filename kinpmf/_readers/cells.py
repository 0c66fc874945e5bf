"""Reads single cells: numbers, age labels and years."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_MISSING = {"", ".", "..", "...", "…", ":", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "null", "none"}
_MISSING |= {"<na>", "#n/a"}
_FLAGS = re.compile(r"\s+[a-z@]{1,3}$|\s*(\*+|\[\w+\]|\([a-z]\))$")
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")
_DASHES = re.compile(r"[\u2010-\u2015\u2212]")


class AmbiguousNumber(ValueError):
    """A number such as 1,234, in a table that does not show which mark is decimal."""


def _bare(cell: str) -> str:
    return _GROUPING.sub("", _FLAGS.sub("", cell.strip().lstrip("'").lower()).replace("\u2212", "-"))


def read_number(cell: str, decimal: str | None = ".") -> float:
    """Return a cell's number, or NaN if it is marked as missing. Raise ValueError if it is neither."""
    text = _bare(cell)
    if text in _MISSING:
        return math.nan
    if text.endswith("%"):
        return read_number(text[:-1], decimal) / 100
    if _EITHER_MARK.fullmatch(text):
        if decimal is None and "," in text:
            raise AmbiguousNumber(cell)
        text = text.replace("." if decimal == "," else ",", "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise ValueError(cell)
    return float(text)


def is_number(cell: str) -> bool:
    try:
        return not math.isnan(read_number(cell))
    except ValueError:
        return False


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most cells that show one beyond doubt."""
    votes = {".": 0, ",": 0}
    for text in map(_bare, cells):
        if (shown := re.fullmatch(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?%?", text)) and not _EITHER_MARK.fullmatch(text):
            votes[shown[1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


class Ages(NamedTuple):
    """Ages from `start` to before `end`. A bare number has no end yet."""

    start: int
    end: int | None = None
    open_below: bool = False
    open_above: bool = False


_AGE_UNITS = re.compile(
    r"\b(aged?|years?|yrs?|old|jahren?|jahr|ans?|años?|anni)\b|^y_?(?=[\dgl])|^[x'](?=\d)|(?<=\d)y\b"
)
_AND_OVER = r"\+|plus|(and|or|&) (over|older|above|more|up)|(und|oder) (mehr|älter)|(et|ou) plus|y más"


@lru_cache(maxsize=4096)
def read_ages(cell: str) -> Ages | None:
    """Return the ages of a label such as 5, "1-4", "110+", "12-", "<1", "Y_GE50" or "0 Jahre"; None for any other."""
    text = " ".join(_AGE_UNITS.sub("", _DASHES.sub("-", cell.strip().lower())).split())
    age = r"(\d{1,3})(?:[.,]0+)?"
    if found := re.fullmatch(age, text):
        return Ages(int(found[1]))
    if (found := re.fullmatch(rf"{age} ?(?:-+|to|bis|a|à|_) ?{age}", text)) and int(found[1]) <= int(found[2]):
        return Ages(int(found[1]), int(found[2]) + 1)
    if found := re.fullmatch(rf"\[{age}, ?{age}\)", text) or re.fullmatch(rf"{age} (?:bis unter|to under) {age}", text):
        return Ages(int(found[1]), int(found[2])) if int(found[1]) < int(found[2]) else None
    if found := re.fullmatch(rf"{age} ?(?:{_AND_OVER})", text) or re.fullmatch(rf"(?:>=|≥|ge) ?{age}", text):
        return Ages(int(found[1]), open_above=True)
    if found := re.fullmatch(rf"{age} ?(?:-|(?:and|or) (?:under|younger|less))", text):
        return Ages(int(found[1]), int(found[1]) + 1, open_below=True)
    if (found := re.fullmatch(rf"(?:<|under|unter|less than|lt) ?{age}", text)) and int(found[1]):
        return Ages(int(found[1]) - 1, int(found[1]), open_below=True)
    return None


class Period(NamedTuple):
    """Calendar years from `first` to `last`. HMD marks a year's population before and after a change of territory."""

    first: int
    last: int
    territory: str = ""

    def __str__(self) -> str:
        return f"{self.first}{self.territory}" if self.first == self.last else f"{self.first}-{self.last}"


@lru_cache(maxsize=4096)
def read_period(cell: str) -> Period | None:
    """Return the years of a label such as 1974, "X1974", "1959+", "2022/24" or "1950-1955"; None for any other."""
    text = _DASHES.sub("-", cell.strip().lower()).lstrip("'")
    if found := re.fullmatch(r"[xy]?([12])[,. ]?(\d{3})(?:[.,]0+|-\d\d-\d\d[ t\d:]*)?([+-]?)", text):
        return Period(int(found[1] + found[2]), int(found[1] + found[2]), found[3])
    if found := re.fullmatch(r"x?([12]\d{3}) ?(?:[-/._]|to) ?((?:[12]\d)?\d\d)", text):
        first = int(found[1])
        last = int(found[2]) if len(found[2]) == 4 else first + (int(found[2]) - first) % 100
        # The UN's 1950-1955 runs from mid-year to mid-year, and the next period begins with its last year.
        return Period(first, last - (last > first and (last - first) % 5 == 0)) if 0 <= last - first <= 25 else None
    return None
