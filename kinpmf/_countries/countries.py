"""Any country's rates by name, from the UN's World Population Prospects 2024."""

import re
from typing import Any

import numpy as np

from kinpmf._countries import un_files
from kinpmf._countries.names import Location, locate
from kinpmf._rates.rates import Rates
from kinpmf._rates.schedules.graduation import continuous, split_survival, split_totals
from kinpmf._readers.age_groups import Groups
from kinpmf._readers.mortality import from_death_rates, life_expectancy
from kinpmf._readers.read_rates import years_asked
from kinpmf._support.errors import InputError, one_of
from kinpmf._support.types import Array

FIRST_YEAR, LAST_YEAR, _PERIOD = 1950, 2099, 5
_FIRST_PROJECTED = 2024
_VARIANTS = {"low": "tfrprojLow5.txt", "medium": "tfrprojMed5.txt", "high": "tfrprojHigh5.txt"}


def _rows(name: str, location: Location) -> tuple[list[int], Array]:
    """Return a location's first ages, and its values by [age, period]. Only its own lines are parsed."""
    content = un_files.contents(name)
    header = content[: content.index(b"\n")].decode().strip().split("\t")
    start = f"\n{location.code}\t".encode()
    if (first := content.find(start)) < 0:
        raise InputError(f"The UN's {name} has no rates for {location.name}; choose another country.")
    block = content[first : content.find(b"\n", content.rfind(start) + 1) % (len(content) + 1)].decode()
    rows = [line.split("\t") for line in block.splitlines() if line.startswith(f"{location.code}\t")]
    periods = [at for at, heading in enumerate(header) if heading[:4].isdecimal()]
    ages = [int(re.split(r"\D", row[header.index("age")])[0]) for row in rows if "age" in header]
    return ages, np.array([[row[at] for at in periods] for row in rows], dtype=float)


def _by_period(values: Array) -> Array:
    """Return the mean of each period's years, for each of those years."""
    return np.repeat(values.reshape(-1, _PERIOD).mean(axis=1), _PERIOD)


def _survival(name: str, location: Location) -> Array:
    """Return [year, age]. Each period's years have its life expectancy, on average."""
    ages, rates = _rows(name, location)
    edges = np.array(ages)
    closed = split_survival(
        from_death_rates(Groups(edges, rates[:-1], []), human=True), edges, np.arange(edges[-1] + 1), human_groups=True
    )
    hazards = np.vstack([-np.log(np.maximum(closed, 1e-12)), rates[-1:]]).T
    wanted, yearly = np.repeat(life_expectancy(np.exp(-hazards)), _PERIOD), continuous(hazards, _PERIOD)
    for _ in range(4):  # Newton's method on each period's level
        found, nudged = (_by_period(life_expectancy(np.exp(-yearly * factor))) for factor in (1, 1.0001))
        yearly *= np.exp(1e-4 * (wanted - found) / (nudged - found))[:, None]
    return np.exp(-yearly)


def _fertility(location: Location, variant: str, n_ages: int) -> Array:
    """Return [year, age]. Each period's years have its total fertility, on average."""
    ages, shares = _rows("percentASFR55.txt", location)
    tfr = np.concatenate([_rows(name, location)[1][0] for name in ("tfr5.txt", _VARIANTS[variant])])
    births = continuous((shares / shares.sum(axis=0) * tfr).T, _PERIOD).T
    end, nothing = ages[-1] + _PERIOD, np.zeros((1, births.shape[1]))
    single = split_totals(np.vstack([nothing, births, nothing]), np.array([0, *ages, end, end + 1]), np.arange(end + 2))
    return np.pad(single.T, [(0, 0), (0, n_ages - len(single))])


def country_rates(
    country: str | int, year: Any = None, variant: str = "medium", *, causes: Any = None, male_causes: Any = None
) -> Rates:
    """Return a country's rates for both sexes, from the UN's World Population Prospects 2024.

    `country` is a UN name, a usual name, an ISO code or a numeric code. One `year` gives constant rates, and
    (first, last) changing ones; by default they change from 1950 to 2099. `variant` is the projection of fertility:
    "low", "medium" or "high". `causes` are those of `Rates`. The files, about 6 MB, are downloaded on first use.
    """
    variant = variant.lower() if isinstance(variant, str) else variant
    one_of("variant", variant, tuple(_VARIANTS))
    years, changing = years_asked((FIRST_YEAR, LAST_YEAR) if year is None else year)
    assert years is not None
    span = f"{years[0]}-{years[-1]}" if changing else years[0]
    if years[0] < FIRST_YEAR or years[-1] > LAST_YEAR:
        raise InputError(
            f"year is {span}, but the UN's rates run from {FIRST_YEAR} to {LAST_YEAR}; choose among those."
        )
    location, notes = locate(country)
    women, men = (_survival(name, location) for name in ("mxF5.txt", "mxM5.txt"))
    boys = continuous(_rows("sexRatio5.txt", location)[1].T, _PERIOD)[:, 0]
    rows = np.array(years) - FIRST_YEAR if changing else years[0] - FIRST_YEAR
    rates = Rates(
        women[rows],
        _fertility(location, variant, women.shape[1])[rows],
        male_survival=men[rows],
        female_share=1 / (1 + boys[rows]),
        years=years if changing else None,
        causes=causes,
        male_causes=male_causes,
    )
    notes.append(
        "The UN's five-year periods and age groups were split into single years that keep each period's life "
        "expectancy and total fertility."
    )
    if years[-1] >= _FIRST_PROJECTED:
        notes.append(f"From {_FIRST_PROJECTED} on, the rates are the UN's {variant} projection.")
    return rates._noted([f"{location.name}, {span}. {un_files.CREDIT}"], [*notes, *rates.assumptions])
