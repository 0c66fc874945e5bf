"""What headings, titles and file names mean."""

import re
from functools import lru_cache

from kinpmf._support.spelling import plain, squeezed

# In order of preference, where a table has several
MORTALITY = ("px", "qx", "lx", "mx", "deaths")
FERTILITY = ("birth_probability", "mi", "asfr", "pasfr", "births")
EXPOSURE = ("exposure", "population")
MEASURES = (*MORTALITY, *FERTILITY, *EXPOSURE, "tfr", "sex_ratio")

_HEADINGS = {
    "age": "agegrp, agelabel, age, ages, agegroup, agegroups, ageclass, agex, exactage, ageyears, ageinyears, ageyrs, "
    "ageofmother, mothersage, maternalage, alter, altersgruppe, edad, idade, eta, leeftijd, x, agegrpstart, agestart, "
    "ardy",
    "width": "ageint, agegrpspan, ageinterval, ageintervaln",
    "year": "year, years, timelabel, time, year1, period, timeperiod, calendaryear, jahr, annee, ano, anno",
    "last_year": "year2",
    "cohort": "cohort, birthcohort, yearofbirth, birthyear",
    "country": "location, country, countryname, countryorarea, regionsubregioncountryorarea, popname, name, "
    "entity, geo, code, cntry, iso3, iso3code, iso2, iso2code, countrycode, locid, locationid, locationcode, "
    "geopoliticalentityreporting, refarea, referencearea",
    "sex": "sex, gender, geschlecht, sexe, sexo",
    "indicator": "indicator, indicatorname, indicde, demographicindicator, measure, variable",
    "parity": "parity",
    "value": "value, values, obsvalue",
}
HEADINGS = {role: tuple(names.split(", ")) for role, names in _HEADINGS.items()}

# The first match wins: symbols before words, and longer phrases before the words in them.
_MEASURES = {
    "uncertainty": r"^(margin of|standard) error",
    "mi": r"m [1-9] p?x",
    "order": r"asfr [1-9]( ?p)?(?! \w)",
    "pasfr": r"pasfr|percent asfr",
    "qx": r"n?qx|prob ?death|death ?prob",
    "px": r"n?px|prob ?surv|surv ?prob",
    "mx": r"n?mx|asmr|asdr|deathrate",
    "lx": r"lx",
    "ex": r"ex|life? ?exp|e 0",
    "asfr": r"asfr|n?fx",
    "tfr": r"tfr|total fertility",
    "population_sex_ratio": r"pop(ulation)? sex ratio|sex ratio (of|in) (the )?(total )?population|sex ratio by age",
    "sex_ratio": r"srb|sex ratio",
    "birth_probability": r"birth probabilit\w+",
}
_PHRASES = {
    "qx": r"probabilit\w+ of (dying|death)|death probabilit\w+",
    "px": r"surv|survival|probabilit\w+ of surviving",
    "mx": r"(?<!crude )death rates?|specific mortality rates?",
    "lx": r"survivors|survivorship",
    "ex": r"life expectancy|expectation of life",
    "asfr": r"fertility|(?<!crude )birth rates?",
    "deaths": r"deaths",
    "births": r"(live ?)?births",
    "exposure": r"exposures?|person years",
    "population": r"population(?! prospects| division)|pop",
}
_SEXES = {
    "female": r"females?|wom[ae]n|weiblich|frauen|femmes|mujeres|flt(per|coh)|(mx|px|qx|pop) f|f (mx|px|qx)",
    "male": r"males?|men|m.{0,2}nnlich|m.{0,2}nner|hommes|hombres|mlt(per|coh)|(mx|px|qx|pop|asfr|fx) m"
    r"|m (mx|px|qx|hfc)|fathers?",
    "both": r"both|blt(per|coh)|insgesamt$|(?<=^)total$|(?<= [0-9] )total(?= last|$)",
}
_SEX_CODES = {"f": "female", "w": "female", "m": "male", "t": "both", "b": "both", "all": "both", "persons": "both"}
_UNITS = {100_000: r"(per|x|je|pour) (100 ?000|hundred thousand)", 10_000: r"(per|x|je|pour) 10 ?000"}
_UNITS |= {1000: r"(per|x|je|pour) (1 ?000|thousand|mille)|permille", 100: r"per 100|per ?cent"}


def _says(pattern: str, text: str) -> bool:
    return re.search(rf"(?<!\w)(?:{pattern})(?!\w)", plain(text)) is not None


def role_of(heading: str) -> str | None:
    """Return what a column labels, such as "age" or "year"."""
    name = squeezed(heading)
    return next((role for role, names in HEADINGS.items() if name in names), None)


@lru_cache(maxsize=1024)
def measure_of(text: str) -> str | None:
    """Return the measure that a heading or a title names."""
    if re.search(r"(?<![A-Za-z])n?L(x|\(x)", text):  # Person-years, which only their case tells from survivors
        return "Lx"
    return next((name for name, pattern in (*_MEASURES.items(), *_PHRASES.items()) if _says(pattern, text)), None)


@lru_cache(maxsize=1024)
def sex_of(text: str) -> str | None:
    """Return the one sex that a title or a name speaks of."""
    found = [sex for sex, pattern in _SEXES.items() if _says(pattern, text)]
    return found[0] if len(found) == 1 else None


def sex_label(cell: str) -> str | None:
    """Return the sex of a cell or a heading, where one letter is enough."""
    return sex_of(cell) or _SEX_CODES.get(plain(cell))


def unit_of(text: str) -> int | None:
    """Return how many people a heading or a title says the values are for."""
    return next((per for per, pattern in _UNITS.items() if _says(pattern, text)), None)


def says_cohort(lines: list[str]) -> bool:
    """Return whether the first line to speak of periods or cohorts speaks of cohorts alone."""
    for line in lines:
        if _says(r"period|[fmb]ltper", line):
            return False
        if _says(r"cohorts?|[fmb]ltcoh|asfr vh|kohorten\w*", line):
            return True
    return False


def says_daughters(text: str) -> bool:
    return _says(r"daughters?|female births|girls", text)


def says_age_reached(text: str) -> bool:
    """Return whether a text speaks of age reached during the year, and not of completed age."""
    return _says(
        r"ardy|reach|age (reached|attained)|asfr vv|atteint|erreicht\w*|alcanzad\w|raggiunt\w|geburtsjahrmethode", text
    ) and not _says(r"acy|complet\w*|revolus?|vollendet\w*", text)
