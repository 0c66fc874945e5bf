"""The subcommands that set counted people beside the exact answer."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

import kinpmf as kp
from kinpmf._cli import parsing
from kinpmf._cli.model_options import ModelOptions, RateOptions, Text
from kinpmf._cli.output import Output
from kinpmf._cli.program import FIRST, QUESTION, argument, command, option
from kinpmf._cli.question import AnyKin, MaxKin, QueryOptions, Question, Texts, notes_on
from kinpmf._support.compiling import compiling_beside
from kinpmf._support.errors import InputError, one_of

_SIMULATORS: dict[str, tuple[Any, str]] = {
    "families": (kp.simulate, "simulate_families"),
    "population": (kp.simulate_population, "simulate_pedigrees"),
}
_FIRST_USE = "import kinpmf as kp; kp.{}(kp.Model(kp.Rates.synthetic(80, 2), timing='leslie'), 999).kinless('m', 0)"


@command("simulate cousins --age 20 --n 1000000", "simulate sisters --simulator population --timing leslie")
def simulate(
    rates: RateOptions,
    model: ModelOptions,
    query: QueryOptions,
    out: Output,
    kins: AnyKin = None,
    n: Annotated[int, option(FIRST, "COUNT", "Families, or women in the population; 100,000.", "--n")] = 100_000,
    seed: Annotated[int, option(FIRST, "NUMBER", "By default 1.")] = 1,
    simulator: Annotated[str, option(FIRST, "families|population", "By default families.")] = "families",
    max_kin: MaxKin = None,
) -> None:
    """Simulated probabilities beside the exact ones, by default at age 50."""
    one_of("--simulator", simulator, tuple(_SIMULATORS))
    asked = Question(rates, model, query, out)
    named = asked.named(kins)
    run, kernel_name = _SIMULATORS[simulator]
    simulation = run(asked.model, n, seed)
    with compiling_beside(kernel_name, _FIRST_USE.format(run.__name__)):
        exact = asked.model.distributions(named, asked.age, **asked.focal)
    frames, simulated = [], simulation.distributions(named, asked.age, max_kin=max_kin, **asked.focal)
    for name, each in simulated.items():
        frame = each.to_frame()
        frames.append(frame.assign(exact=np.ravel(exact[name].pmf(np.arange(each.probabilities.shape[-1])))))
    last = list(named)[-1]
    out.draw(lambda plot, ax: plot.comparison(exact[last], simulated[last], ax=ax))
    frame = pd.concat(frames, ignore_index=True)
    readable = frame[frame["count"] <= (0 if max_kin is None and not kins else np.inf)]
    readable = readable.rename(columns={"probability": "simulated", "standard_error": "standard error"})
    out.show(frame, f"Simulated and exact: {simulation._title}, {asked.about}", asked.notes, readable, 4)


def _bands(texts: Texts) -> Any:
    return [parsing.span("--age", band) for text in texts for band in text.split(",")] if texts else None


def _headings(statements: Texts) -> dict[str, str]:
    headings: dict[str, str] = {}
    for role, equals, heading in (each.partition("=") for each in statements or []):
        if not equals or headings.setdefault(role, heading) != heading:
            raise InputError(f"--column {role}: name each column once, such as --column mother=mum_id.")
    return headings


@command("compare result.opop --mortality rates.csv --plot check.png", "compare people.csv cousins --country Sweden")
def compare(
    pedigree: Annotated[
        str, argument("PEDIGREE", "GEDCOM, SOCSIM's .opop, or id, sex, mother, father, birth and death.")
    ],
    rates: RateOptions,
    model: ModelOptions,
    out: Output,
    kins: AnyKin = None,
    age: Annotated[Texts, option(FIRST, "BANDS", "Such as 0-19,20-64,65+; by default 20 years each.")] = None,
    focal_sex: Annotated[str, option(FIRST, "female|male", "By default female.")] = "female",
    now: Annotated[Text, option(QUESTION, "TIME", "When kin are counted; by default the last date in it.")] = None,
    in_year: Annotated[float | None, option(QUESTION, "YEAR", "That time's year in the rates, if it differs.")] = None,
    column: Annotated[Texts, option(QUESTION, "ROLE=HEADING", "Such as mother=mum_id; may be repeated.")] = None,
    unit: Annotated[Text, option(QUESTION, "year|month|week|day", "Of times that are numbers.")] = None,
    day_first: Annotated[
        bool | None, option(QUESTION, None, "How to read 03/04/1950.", "--day-first/--month-first")
    ] = None,
    sheet: Annotated[Text, option(QUESTION, "NAME", "The pedigree's sheet in a spreadsheet.")] = None,
    encoding: Annotated[Text, option(QUESTION, "NAME", "The pedigree's encoding; by default detected.")] = None,
    level: Annotated[float, option(QUESTION, "CHANCE", "Of a false alarm; by default 0.05.")] = 0.05,
) -> None:
    """A pedigree's kin beside the exact ones, with a verdict. The timing is centred unless stated."""
    out.spare([pedigree, *vars(rates).values(), *vars(model).values()])
    exact, bands = replace(model, timing=model.timing or "centred").of(rates), _bands(age)
    stated: dict[str, Any] = {"unit": unit, "day_first": day_first, "sheet": sheet, "encoding": encoding}
    people = kp.read_pedigree(pedigree, parsing.number_or_path(now), columns=_headings(column), **stated)
    groups = [QueryOptions().kin(text) for text in kins] if kins else None
    found = kp.compare(exact, people, groups, bands, year=in_year, focal_sex=focal_sex, level=level)
    out.draw(lambda _, ax: found.plot(ax))
    notes = [found._heading(), *map(str.strip, repr(people).splitlines()), *model.notes(rates), *notes_on(exact)]
    out.show(found.to_frame(), f"Observed and exact kin: {focal_sex} Focal", notes)
