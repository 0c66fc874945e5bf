"""Reads the people of a GEDCOM file, of version 5.5 or 7: their sexes, their parents by birth, and their dates."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from kinpmf._support.errors import InputError
from kinpmf._tables.columns import Columns
from kinpmf._tables.dates import MONTHS, decimal_years

UNDATED = "Y"  # GEDCOM's word for a death of which nothing more is known
_LINE = re.compile(r"\W*(\d+)\s+(?:(@[^@]+@)\s+)?(\w+)\s?(.*)")
_DATE = re.compile(r"(?:(\d\d?) )?(?:([A-Z]{3})[A-Z]*\.? )?(\d{1,4})(/\d{1,4})?( ?B\.?C\.?E?)?")
_QUALIFIER = re.compile(r"\b(ABT|ABOUT|CAL|EST|INT|BEF|BEFORE|AFT|AFTER|BET|BETWEEN|FROM|CIRCA|CA|C)\b\.?|^TO\b")
_CALENDAR = re.compile(r"@#D[^@]*@|GREGORIAN|JULIAN|HEBREW|FRENCH_R")
_YEAR_ZERO = {"HEBREW": -3760, "FRENCH": 1792}
_ROLES = {"WIFE": ("_MREL", "F"), "HUSB": ("_FREL", "M")}  # Each with some programs' tag for the tie, and its sex
_BY_BIRTH = ("", "BIRTH", "NATURAL", "BIOLOGICAL", "UNKNOWN")


@dataclass
class _Node:
    tag: str
    value: str  # For a record, its id
    line: int
    parts: list["_Node"] = field(default_factory=list)

    def each(self, *tags: str) -> list["_Node"]:
        return [part for tag in tags for part in self.parts if part.tag == tag]

    def word(self, tag: str) -> str:
        return next((part.value.upper() for part in self.each(tag)), "")


class Genealogy(NamedTuple):
    table: Columns  # id, sex, mother, father, birth and death
    notes: list[str]


def is_gedcom(first_row: list[str]) -> bool:
    return re.fullmatch(r"\W*0\s+HEAD", " ".join(first_row).strip()) is not None


def _records(place: str, lines: Iterable[str]) -> Iterator[_Node]:
    path: list[_Node] = []
    for number, line in enumerate(lines, start=1):
        if not (found := _LINE.match(line)) or int(found[1]) > len(path):  # Some programs break a note's lines.
            continue
        level, node = int(found[1]), _Node(found[3].upper(), found[2] or found[4].strip(), number)
        if level:
            path[level - 1].parts.append(node)
        elif path:
            yield path[0]
        path[level:] = [node]
        if not level and node.tag == "TRLR":
            return
    raise InputError(f"{place} lacks its last line, 0 TRLR, so it is cut short; export or download it again.")


def _time(text: str) -> float:
    """Return a date as a year, or NaN. A range gives its middle, and any other qualifier is dropped."""
    times, text = [], re.sub(r"\(.*", "", text)
    for end in re.split(r"\bAND\b|(?<=\d) TO\b", text):
        found = _DATE.fullmatch(" ".join(_QUALIFIER.sub("", _CALENDAR.sub("", end)).split()))
        if not found:
            return math.nan
        year = -int(found[3]) if found[5] else int(found[3]) + bool(found[4])  # 1699/00 is 1700 in today's style.
        if other := [zero for name, zero in _YEAR_ZERO.items() if name in end]:
            times.append(year + other[0])
        else:
            times.append(decimal_years(year, MONTHS.get((found[2] or "").lower(), 1), int(found[1] or 1)))
    return float(np.mean(times))


def _date_of(person: _Node, *events: str) -> str:
    dates = (event.word("DATE") for event in person.each(*events))
    return next((date for date in dates if not math.isnan(_time(date))), "")


def _birth_parents(person: _Node, family: _Node) -> dict[str, str]:
    """Return by role those of a family's partners whose child she is by birth."""
    links = [link for link in person.each("FAMC") if link.value == family.value]
    entries = [entry for entry in family.each("CHIL") if entry.value == person.value]
    adoptions = [link for event in person.each("ADOP") for link in event.each("FAMC") if link.value == family.value]
    adopters = {link.word("ADOP") or "BOTH" for link in adoptions}
    if not adopters and any(link.word("PEDI") not in _BY_BIRTH for link in links):
        adopters = {"BOTH"}
    if "BOTH" in adopters or any(link.word("STAT") == "DISPROVEN" for link in links):
        return {}
    return {
        role: partner.value
        for role, (tag, _) in _ROLES.items()
        for partner in family.each(role)[:1]
        if role not in adopters and all(each.word(tag) in _BY_BIRTH for each in links + entries)
    }


def _without_conflicts(table: pd.DataFrame) -> int:
    """Take births that cannot be right for unknown, since many of a genealogy's dates are guesses. Return how many."""
    died, born = pd.to_numeric(table.death, errors="coerce"), table.birth.set_axis(table.id)
    wrong = died < np.floor(table.birth)
    for role in ("mother", "father"):
        too_early = table[role].map(born[~born.index.duplicated()]) >= table.birth
        wrong |= too_early | table.id.isin(table[role][too_early])
    table.loc[wrong, "birth"] = np.nan
    table["death"] = table.death.mask(died < table.birth, table.birth)  # Within the year of her birth
    return int(wrong.sum())


def read_gedcom(place: str, lines: Iterable[str]) -> Genealogy:
    records = [each for each in _records(place, lines) if each.tag in ("INDI", "FAM")]
    people, families = ([each for each in records if each.tag == tag] for tag in ("INDI", "FAM"))
    if not people:
        raise InputError(f"{place} has no people (INDI records); export them again.")
    sexes, by_id = {each.value: each.word("SEX")[:1] for each in people}, {each.value: each for each in families}
    families_of = {each.value: [link.value for link in each.each("FAMC")] for each in people}
    for family in families:
        for child in family.each("CHIL"):
            families_of.get(child.value, []).append(family.value)

    rows, n_rough, n_unread, n_adopted = [], 0, 0, 0
    for person in people:
        own = [by_id[name] for name in dict.fromkeys(families_of[person.value]) if name in by_id]
        ties, parents = [_birth_parents(person, family) for family in own], dict[str, str]()
        n_adopted += any(len(tie) < len(family.each(*_ROLES)) for tie, family in zip(ties, own, strict=True))
        for role, parent in (each for tie in ties for each in tie.items() if each[1] != "@VOID@"):
            parents.setdefault(sexes[parent] if sexes.get(parent) in ("F", "M") else _ROLES[role][1], parent)
        born, died = _date_of(person, "BIRT", "CHR", "BAPM"), _date_of(person, "DEAT", "BURI", "CREM")
        n_rough += sum(bool(_QUALIFIER.search(date)) for date in (born, died))
        n_unread += sum(
            not date and any(each.word("DATE") for each in person.each(tag))
            for date, tag in ((born, "BIRT"), (died, "DEAT"))
        )
        is_dead = any(event.value.upper() != "N" for event in person.each("DEAT", "BURI", "CREM"))
        death = _time(died) if died else UNDATED if is_dead else None
        sex = sexes[person.value] if sexes[person.value] in ("F", "M") else "U"
        rows.append((person.value, sex, parents.get("F"), parents.get("M"), _time(born), death))
    table = pd.DataFrame(rows, [each.line for each in people], ["id", "sex", "mother", "father", "birth", "death"])
    n_clashing = _without_conflicts(table)
    counts = {
        "dates are approximate, and are taken as written; a range is taken at its middle.": n_rough,
        "dates cannot be read, and are taken as unknown.": n_unread,
        "births clash with a death, or with a parent's or a child's birth, and are taken as unknown.": n_clashing,
        "people have adoptive, foster or step-parents, who are not counted as their kin.": n_adopted,
    }
    return Genealogy(Columns(place, table), [f"{count:,} {note}" for note, count in counts.items() if count])
