"""Any country's rates by name, from the UN's World Population Prospects 2024."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kinpmf._countries import series, un_files
from kinpmf._countries.annual_deaths import annual_hazards
from kinpmf._countries.names import Location, locate
from kinpmf._countries.people import people_by_year
from kinpmf._countries.series import FIRST_PROJECTED, FIRST_YEAR, LAST_YEAR, VARIANTS
from kinpmf._rates.core import Census
from kinpmf._rates.people.places import Place
from kinpmf._rates.rates import Rates
from kinpmf._readers.read_rates import years_asked
from kinpmf._support.errors import InputError, Unavailable, one_of
from kinpmf._support.notes import Topic, about
from kinpmf._support.types import FEMALE, MALE, Array

_ANNUAL = about(
    Topic.METHOD,
    "Each year has the UN's life expectancy, total fertility, ages at birth and sex ratio. The age pattern of deaths "
    "is from its five-year periods, and the excess of a crisis falls in the years of that crisis.",
)
PERIODS_ONLY = (
    "The UN's annual files could not be downloaded, so the rates are smooth curves through its five-year periods, "
    "and a crisis is spread over its period."
)


class Course(NamedTuple):
    """A location's rates from the first year to the last."""

    survival: Array  # [sex, year, age]
    fertility: Array  # [year, age]
    female_share: Array


def course_of(location: Location, variant: str) -> tuple[Course, str]:
    """Return the rates, and a note on how they were made."""
    by_period = series.hazards_by_period(location)
    try:
        levels, note = series.annual_levels(location, variant), _ANNUAL
    except Unavailable:
        levels, note = series.levels_of_periods(location, variant, by_period), PERIODS_ONLY
    hazards = np.array([annual_hazards(*each) for each in zip(by_period, levels.life_expectancy, strict=True)])
    return Course(np.exp(-hazards), levels.births(hazards.shape[2]), 1 / (1 + levels.boys)), note


@lru_cache(maxsize=4)
def _kept_people(location: Location, variant: str, folder: Path) -> Array:
    return people_by_year(location.code, variant, course_of(location, variant)[0].survival)


def people_of(location: Location, variant: str) -> Array:
    return _kept_people(location, variant, un_files.folder())


class Request(NamedTuple):
    """The checked place and years of a call."""

    location: Location
    years: range
    changing: bool
    notes: list[str]
    usual_tfr: float

    @classmethod
    def of(cls, country: Any, year: Any, variant: str) -> "Request":
        years, changing = years_asked((FIRST_YEAR, LAST_YEAR) if year is None else year)
        assert years is not None
        if years[0] < FIRST_YEAR or years[-1] > LAST_YEAR:
            raise InputError(
                f"year is {_span(years)}, but the UN's rates run from {FIRST_YEAR} to {LAST_YEAR}; choose among those."
            )
        location, notes = locate(country)
        tfr = series.tfr_of_periods(location, variant)[np.array(years) - FIRST_YEAR]
        return cls(location, years, changing, notes, float(tfr.max()))

    def rates(self, course: Course, people: Callable[[], Array], notes: list[str], **causes: Any) -> Rates:
        years, location = self.years, self.location
        rows = slice(years[0] - FIRST_YEAR, years[-1] + 1 - FIRST_YEAR) if self.changing else years[0] - FIRST_YEAR
        rates = Rates(
            course.survival[FEMALE, rows],
            course.fertility[rows],
            male_survival=course.survival[MALE, rows],
            female_share=course.female_share[rows],
            years=years if self.changing else None,
            **causes,
        )
        rates._census = Census(people, FIRST_YEAR, None if self.changing else years[0])
        rates._place = Place(
            location.name, location.code, None if self.changing else years[0], "UN World Population Prospects 2024"
        )
        rates._usual_tfr = self.usual_tfr
        source = f"{location.name}, {_span(years)}. {un_files.CREDIT}"
        return rates._noted([source], [*self.notes, *notes, *rates.assumptions])


def _span(years: range) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else f"{years[0]}"


def country_rates(
    country: str | int, year: Any = None, variant: str = "medium", *, causes: Any = None, male_causes: Any = None
) -> Rates:
    """Return a country's rates for both sexes, from the UN's World Population Prospects 2024.

    `country` is a UN name, a usual name, an ISO code or a numeric code; it may be a region, or "World". One `year`
    gives constant rates, and (first, last) changing ones; by default they change from 1950 to 2099. `variant` is the
    projection of fertility: "low", "medium" or "high". `causes` are those of `Rates`. The files, about 11 MB, are
    downloaded on first use.
    """
    variant = variant.lower() if isinstance(variant, str) else variant
    one_of("variant", variant, tuple(VARIANTS))
    request = Request.of(country, year, variant)
    course, note = course_of(request.location, variant)
    projected = about(Topic.PROJECTION, f"From {FIRST_PROJECTED} on, the rates are the UN's {variant} projection.")
    notes = [note, *[projected] * (request.years[-1] >= FIRST_PROJECTED)]
    people = partial(people_of, request.location, variant)
    return request.rates(course, people, notes, causes=causes, male_causes=male_causes)
