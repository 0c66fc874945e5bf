"""The options of a question, and the model to which a command puts it."""

import datetime
import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from kinpmf._cli import parsing
from kinpmf._cli.model_options import ModelOptions, RateOptions, Text
from kinpmf._cli.output import Output
from kinpmf._cli.program import FIRST, QUESTION, argument, option
from kinpmf._models.exact import Model
from kinpmf._questions.kin import Kin, label
from kinpmf._questions.names import ALL_KINDS
from kinpmf._results.wording import ONE_SEX, Wording
from kinpmf._support.errors import InputError

Texts = list[str] | None

_KIN = argument("KIN", "A name such as 'older sisters', a DemoKin code, or UP:DOWN; join several with + for a union.")
OneKin = Annotated[str, _KIN]
SomeKin = Annotated[list[str], _KIN]
AnyKin = Annotated[Texts, _KIN]
MaxKin = Annotated[int | None, option(QUESTION, "COUNT", "Show the probabilities up to this count.")]


@dataclass
class QueryOptions:
    age: Annotated[Texts, option(FIRST, "AGES", "The person's (Focal's) age: 50, 65,80, 0-100:10 or all.")] = None
    in_year: Annotated[Texts, option(FIRST, "YEARS", "With changing rates: when kin are counted.")] = None
    cohort: Annotated[Texts, option(FIRST, "YEARS", "With changing rates: when Focal was born.")] = None
    focal_sex: Annotated[str, option(FIRST, "female|male", "By default female.")] = "female"
    focal_stage: Annotated[Texts, option(QUESTION, "STAGE", "Focal's stage, or else her parity.")] = None
    focal_parity: Annotated[Texts, option(QUESTION, "PARITY", "Focal's parity; may be repeated.")] = None
    mother_age: Annotated[Texts, option(QUESTION, "AGES", "At Focal's birth: 25, 20-40 or all.")] = None
    given: Annotated[Texts, option(QUESTION, "KIN=COUNT", "Such as mother=0 or sisters=1+.")] = None
    status: Annotated[Text, option(QUESTION, "living|ever_born|dead", "Which kin count; by default living.")] = None
    kin_ages: Annotated[Text, option(QUESTION, "AGES", "Count only kin aged 0-17, or 65+.")] = None
    kin_stage: Annotated[Texts, option(QUESTION, "STAGE", "Count only kin in this stage, or else at this parity.")] = (
        None
    )
    kin_parity: Annotated[Texts, option(QUESTION, "PARITY", "Count only kin at this parity.")] = None
    through: Annotated[Text, option(QUESTION, "female|male", "Count only kin linked through this sex alone.")] = None
    side: Annotated[Text, option(QUESTION, "maternal|paternal", "Count only one side of the family.")] = None
    half: Annotated[bool | None, option(QUESTION, None, "Count only half-kin, or full kin.", "--half/--full")] = None
    died_during: Annotated[Text, option(QUESTION, "AGES", "Count deaths between Focal's ages, as 0-18.")] = None
    died_in: Annotated[Text, option(QUESTION, "YEARS", "Count deaths in calendar years, as 2020-2022.")] = None
    died_within: Annotated[float | None, option(QUESTION, "YEARS", "Count deaths in the last so many years.")] = None
    cause: Annotated[Texts, option(QUESTION, "NAME", "Count deaths from this cause; may be repeated.")] = None

    def ages(self, step: float, default: Any) -> Any:
        if not self.age:
            return default
        return None if self.age == ["all"] else parsing.numbers("--age", self.age, step)

    def focal(self, step: float) -> dict[str, Any]:
        """Return the keywords of a query."""
        options: dict[str, Any] = {"focal_sex": self.focal_sex, "focal_stage": self.focal_stage or None}
        options["focal_parity"] = self.focal_parity or None
        for name, flag, text in (("year", "--in-year", self.in_year), ("cohort", "--cohort", self.cohort)):
            options[name] = None if not text else parsing.numbers(flag, text, max(step, 1))
        if self.mother_age:
            all_ages = self.mother_age == ["all"]
            options["mother_age"] = "all" if all_ages else parsing.numbers("--mother-age", self.mother_age, step)
        for kin, _, count in (condition.partition("=") for condition in self.given or []):
            group, counts = tuple(map(_kin, kin.split("+"))), parsing.span(f"--given {kin}=", count)
            if options.setdefault("given", {}).setdefault(group, counts) != counts:
                raise InputError(f"--given names {kin} twice; give one count, or a range such as {kin}=1-3.")
        return {name: value for name, value in options.items() if value is not None}

    def filters(self) -> dict[str, Any]:
        """Return what was asked of kin beyond being alive, as keywords of `Kin`."""
        filters: dict[str, Any] = {
            "ages": parsing.span("--kin-ages", self.kin_ages),
            "died_during": parsing.span("--died-during", self.died_during),
            "died_in": parsing.span("--died-in", self.died_in),
            "stages": self.kin_stage or None,
            "parities": self.kin_parity or None,
            "through": self.through,
            "cause": self.cause or None,
            "status": self.status and self.status.replace("-", "_"),
        }
        filters |= {"side": self.side, "half": self.half, "died_within": self.died_within}
        stated = {name: value for name, value in filters.items() if value is not None}
        return {} if stated == {"status": "living"} else stated

    def kin(self, *texts: str) -> list[Any]:
        """Return the union of names, codes and UP:DOWN pairs, which may be joined by +."""
        return [_kin(name, **self.filters()) for text in texts for name in text.split("+")]

    def groups(self, texts: Texts) -> list[list[Any]]:
        """Return each of these kin, or else the usual ones to which the options apply."""
        if texts:
            return [self.kin(text) for text in texts]
        left_out = ("d", "gd", "ggd") * bool(self.side) + ("d", "gd", "ggd", "m", "gm", "ggm") * (self.half is not None)
        return [[Kin(code, **self.filters())] for code in ALL_KINDS if code not in left_out]

    def about(self) -> str:
        stated = [f"given {each}" for each in self.given or []]
        stated += [f"Focal in stage {each}" for each in self.focal_stage or []]
        stated += [f"Focal at parity {each}" for each in self.focal_parity or []]
        return ", ".join(["Focals of both sexes" if self.focal_sex == "both" else f"{self.focal_sex} Focal", *stated])


def _kin(name: str, **filters: Any) -> str | Kin:
    if pair := re.fullmatch(r"\s*(\d+):(\d+)\s*", name):
        return Kin(up=int(pair[1]), down=int(pair[2]), **filters)
    return Kin(name.strip(), **filters) if filters else name.strip()


def present_year(first: float, last: float, step: float) -> tuple[float, str]:
    """Return the latest year on the rates' grid that is not past the present, and a note."""
    steps = (min(datetime.date.today().year, last + step) - first) // step
    year = first + max(steps, 0) * step
    return year, f"Kin are counted in {year:g}; --in-year or --cohort asks about another time."


def notes_on(model: Model) -> list[str]:
    sources = [f"Source: {each}" for each in model.rates.sources]
    return sources + [f"Assumed: {each}" for each in model.assumptions]


def note_on_sexes(sexes: str | None) -> list[str]:
    return [f"This counts {ONE_SEX}; --realistic or --sexes both counts everyone."] * (sexes == "female")


class Question:
    """A command's model, with the ages and the options of its query."""

    def __init__(
        self, rates: RateOptions, model: ModelOptions, query: QueryOptions, out: Output, ages: Any = 50
    ) -> None:
        out.spare([*vars(rates).values(), *vars(model).values()])
        self.model, self._query = model.of(rates), query
        grid, years, step = self.model.rates.ages, self.model.rates.years, self.model.rates.step
        if ages is not None:
            nearest = grid[np.minimum(np.searchsorted(grid, ages), len(grid) - 1)]
            ages = np.unique(nearest) if np.ndim(ages) else nearest
        self.age, self.focal, self.about = query.ages(step, ages), query.focal(step), query.about()
        self.notes = note_on_sexes(self.model.sexes)
        if rates.are_the_uns and years is not None and not (query.in_year or query.cohort):
            self.focal["year"], note = present_year(years[0], years[-1], max(step, 1))
            self.notes.append(note)
        self.notes += model.notes(rates) + notes_on(self.model)

    def label(self, group: list[Any]) -> str:
        return label(group, self.model.sexes == "both")

    def wording(self, group: list[Any]) -> Wording:
        return self.model._wording(self.model._select(group)[1])

    def named(self, texts: Texts) -> dict[str, Any]:
        return {self.label(group): group for group in self._query.groups(texts)}
