"""The UN's countries and regions, and the names by which users call them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kinpmf._countries import un_files
from kinpmf._support import places
from kinpmf._support.errors import InputError, listing, suggestion, yes_or_no
from kinpmf._support.spelling import plain, squeezed
from kinpmf._support.types import as_label

_SOUTH_KOREA, _KOSOVO, _HOLY_SEE = 410, 412, 336
_KINDS = {"0": "world", "2": "continent", "3": "subregion", "4": "country"}  # By the UN's type of location
_OTHER_KIND = "group"


class Location(NamedTuple):
    name: str
    code: int
    kind: str

    @property
    def is_country(self) -> bool:
        return self.kind == "country"

    @property
    def iso3(self) -> str:
        return "XKX" if self.code == _KOSOVO else (places.alpha_code(self.code) if self.is_country else "") or ""


def _locations() -> list[Location]:
    header, *rows = (line.split("\t") for line in un_files.contents("UNlocations.txt").decode().splitlines())
    name, code, kind = (header.index(each) for each in ("name", "country_code", "location_type"))
    return [Location(row[name].strip('"'), int(row[code]), _KINDS.get(row[kind], _OTHER_KIND)) for row in rows]


def countries(*, regions: bool = False) -> pd.DataFrame:
    """Return the countries of `country_rates`: country, iso3 and the UN's numeric code. It downloads their list.

    `regions=True` adds the world and the UN's regions, and a column that gives the kind of each.
    """
    known = [each for each in _locations() if each.code != _HOLY_SEE]  # It has no rates.
    found = sorted((each for each in known if each.is_country), key=lambda each: plain(each.name))
    found += [each for each in known if yes_or_no("regions", regions) and not each.is_country]
    table = pd.DataFrame([(each.name, each.iso3, each.code, each.kind) for each in found])
    return table.set_axis(["country", "iso3", "code", "kind"], axis=1).iloc[:, : 3 + bool(regions)]


def _matches(asked: str, known: list[Location]) -> list[Location]:
    text = squeezed(asked)
    if text.isdecimal():
        return [each for each in known if each.code == int(text)]
    named = [each for each in known if text in (squeezed(each.name), squeezed(f"{each.name} {each.code}"))]
    if any(each.is_country for each in named):
        return [each for each in named if each.is_country]
    if code := places.iso_code(asked):  # Before a region of the same name
        return [each for each in known if each.code == places.numeric_code(code)]
    part = "kosovo" if text in ("xkx", "xk") else re.sub(r"^st\b", "saint", plain(asked))
    words = re.compile(rf"\b{re.escape(part)}\b")
    return named or [each for each in known if each.is_country and len(text) > 1 and words.search(plain(each.name))]


def locate(asked: Any) -> tuple[Location, list[str]]:
    """Return the location that the user means, and any note on the choice."""
    asked = as_label(asked)
    if isinstance(asked, bool) or not isinstance(asked, str | int | np.integer) or not squeezed(asked):
        raise InputError(f"country is {asked!r}; give a name such as 'Kenya', an ISO code or a numeric code.")
    known, text = _locations(), squeezed(asked)
    if text == "korea":
        return locate(_SOUTH_KOREA)[0], ["'Korea' is taken to mean the Republic of Korea (South Korea)."]
    found = _matches(str(asked), known)
    if not found:
        hint = suggestion(asked, [each.name for each in known])
        raise InputError(f"The UN has no country {asked!r}.{hint} `kinpmf countries` and kp.countries() list them.")
    if len(found) > 1:
        choices = listing(f"{each.name} ({each.code}{'' if each.is_country else f', a {each.kind}'})" for each in found)
        raise InputError(f"{asked!r} may mean {choices}. Give one of these names in full, or its number.")
    others = [each.name for each in known if each != found[0] and plain(each.name).endswith(f" of the {text}")]
    others += [f"the region ({each.code})" for each in known if each != found[0] and squeezed(each.name) == text]
    return found[0], [f"{asked!r} is taken to mean {found[0].name}, not {listing(others)}."] * bool(others)
