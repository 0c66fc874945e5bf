"""The subcommand for many sets of rates."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import kinpmf as kp
from kinpmf._cli import parsing
from kinpmf._cli.layout import printable
from kinpmf._cli.model_options import ModelOptions, RateOptions, Text
from kinpmf._cli.output import Output
from kinpmf._cli.program import FIRST, OUTPUT, QUESTION, command, option
from kinpmf._cli.question import AnyKin, QueryOptions, note_on_sexes, present_year
from kinpmf._countries.names import locate
from kinpmf._countries.series import FIRST_YEAR, LAST_YEAR
from kinpmf._countries.un_files import CREDIT
from kinpmf._rates.rates import Rates
from kinpmf._support.errors import InputError
from kinpmf._sweep.questions import questions_of
from kinpmf._sweep.sweep import Running, describe_failure, run_sweep

Sets = tuple[dict[Any, Callable[[], Rates]], tuple[str, ...]]  # With the names of their labels' parts


def _years(rates: RateOptions) -> Any:
    return None if rates.year in (None, "all") else parsing.numbers("--year", [str(rates.year)])


def _sets_of_files(rates: RateOptions, changing: bool) -> Sets:
    countries = None if (rates.country or ["all"]) == ["all"] else rates.country
    sets: Any = kp.read_rate_sets(**rates.files(), countries=countries, years=_years(rates))
    if changing:
        return sets.changing(), ("country",)
    return {key: partial(sets.__getitem__, key) for key in sets}, sets.names


def _sets_of_the_un(rates: RateOptions, changing: bool) -> Sets:
    if rates.country == ["all"]:
        codes = kp.countries().set_index("country").code.to_dict()
    else:
        codes = dict(locate(each)[0][:2] for each in rates.country or [])
    # A download that fails should end the sweep, and not be tried again for every set.
    kp.country_rates(min(codes.values()), variant=rates.variant or "medium")
    if changing:
        span = None if rates.year == "all" else rates.years()
        return {name: partial(rates.of_the_un, code, span) for name, code in codes.items()}, ("country",)
    listed = np.arange(FIRST_YEAR, LAST_YEAR + 1) if rates.year == "all" else np.atleast_1d(_years(rates))
    years = [int(year) if year % 1 == 0 else year for year in listed.tolist()]
    sets = {(name, year): partial(rates.of_the_un, code, year) for name, code in codes.items() for year in years}
    return dict(sets), ("country", "year")


def _check(rates: RateOptions, output: Path | None) -> None:
    if rates.mortality is None and not rates.country:
        raise InputError("sweep needs --mortality, from files with several countries or years, or --country all.")
    if output and output.suffix in (".csv", ".json", ".parquet") and not output.is_dir():
        raise InputError(
            f"--output {output} looks like a file, but sweep needs an output folder; leave off the ending."
        )


@command(
    "sweep --kinless children+siblings --age 80 --country all --in-year 1950-2100:10 --output results",
    "sweep cousins --country Kenya --country Japan --year 1960,1990,2020 --plot cousins.png",
    "sweep children --mortality mxF5.txt --fertility percentASFR55.txt --tfr tfr5.txt",
)
def sweep(
    rates: RateOptions,
    model: ModelOptions,
    query: QueryOptions,
    kins: AnyKin = None,
    kinless: Annotated[Text, option(FIRST, "KIN+KIN", "Add the union of these kin, for its P(none).")] = None,
    probabilities: Annotated[bool, option(OUTPUT, None, "Give whole distributions.", "--probabilities")] = False,
    format: Annotated[Text, option(OUTPUT, "table|csv|json|parquet", "A folder takes csv or parquet.")] = None,
    output: Annotated[Path | None, option(OUTPUT, "FOLDER", "Save every part here, and resume from them.")] = None,
    plot: Annotated[Path | None, option(OUTPUT, "FILE", "Draw P(none) of the last kin at the last age.")] = None,
    workers: Annotated[int | None, option(QUESTION, "COUNT", "Local processes; by default one a core.")] = None,
    scheduler: Annotated[Text, option(QUESTION, "ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """The same questions for many countries and years.

    --country may be repeated, or be all. Each --year is a set of constant rates. With --in-year or --cohort each
    country is one set, whose rates change.
    """
    out = Output(None if output else format, None, plot)
    _check(rates, output)
    if workers and scheduler:
        raise InputError("--workers is for local processes, and --scheduler for a cluster; keep one.")
    if plot and probabilities:
        raise InputError("sweep cannot --plot whole distributions; leave out --plot or --probabilities.")
    step, is_realistic = rates.step or 1, model.is_realistic(rates)
    focal, notes = query.focal(step), model.notes(rates)
    if rates.are_the_uns and not (query.in_year or query.cohort or rates.year):
        focal["year"], note = present_year(FIRST_YEAR, LAST_YEAR, max(step, 1))
        notes.append(note)
    groups = query.groups(kins) if kins or not kinless else None
    options = focal | model.keywords(rates) | {"realistic": is_realistic}
    union = query.kin(kinless) if kinless else None
    questions = questions_of(groups, union, query.ages(step, 50), probabilities, options)
    sets_of = _sets_of_the_un if rates.are_the_uns else _sets_of_files
    sets, names = sets_of(rates, changing="year" in focal or "cohort" in focal)

    def adjusted(label: Any) -> Rates:
        return model.adjusted(sets[label](), is_realistic)

    saved_as = format if output and format else "csv"
    rate_sets = {label: partial(adjusted, label) for label in sets}
    frame, assumptions = run_sweep(rate_sets, questions, Running(names, output, saved_as, workers, scheduler))
    if plot:
        from kinpmf._cli.figures import draw_sweep

        out.draw(lambda _, ax: draw_sweep(frame, ax))
    notes = note_on_sexes(frame.attrs.get("sexes")) + notes + [f"Source: {CREDIT}"] * rates.are_the_uns
    notes += [f"Assumed: {each}" for each in assumptions]
    failures = frame.attrs["failures"]
    if output:
        done = f"{len(sets) - len(failures):,} sets, {len(frame):,} rows: {output / f'sweep.{saved_as}'}"
        print(*map(printable, [*notes, done]), sep="\n", file=sys.stderr)
    else:
        readable = frame.drop(columns=["q25", "q75"], errors="ignore")
        out.show(frame, f"Numbers of kin, by set of rates: {query.about()}", notes, readable)
    for failure in failures:
        print(f"kinpmf: failed: {printable(describe_failure(failure))}", file=sys.stderr)
    raise typer.Exit(1 if failures else 0)
