"""The subcommands that ask a model one question, and hand the frame to `Output`."""

from typing import Annotated

import numpy as np
import pandas as pd

import kinpmf as kp
from kinpmf._cli import parsing
from kinpmf._cli.model_options import ModelOptions, RateOptions
from kinpmf._cli.output import Format, Output, OutputFile
from kinpmf._cli.program import QUESTION, command, option
from kinpmf._cli.question import AnyKin, MaxKin, OneKin, QueryOptions, Question, SomeKin, notes_on
from kinpmf._countries.un_files import CREDIT
from kinpmf._questions.names import FOURTEEN
from kinpmf._support.errors import InputError

_SHOWN = 0.9999  # A table for people ends at this quantile.


@command(
    "table --country Japan --age 80 --plot network.png",
    "table --life-expectancy 82 --tfr 1.6 --age 80",
    "table --mortality GBR.fltper_1x1.txt --fertility GBRasfrRR.txt --year 1974 --age 20",
)
def table(rates: RateOptions, model: ModelOptions, query: QueryOptions, out: Output, kins: AnyKin = None) -> None:
    """P(none), mean, sd and 90% range of each kind of kin, by default at 50."""
    asked = Question(rates, model, query, out)
    named = asked.named(kins)
    frame = asked.model.summary(named, asked.age, **asked.focal)
    if kins or query.filters() or len(frame) > len(named):
        ages = asked.age if len(frame) > len(named) else None
        out.draw(lambda plot, ax: plot.kinlessness(asked.model, named, ages, ax=ax, **asked.focal))
    else:
        out.draw(lambda plot, ax: plot.network(asked.model, asked.age, ax=ax, **asked.focal), (9, 6.6))
    readable = frame.loc[:, :"sd"].assign(**{"90% range": frame.q05.astype(str) + " to " + frame.q95.astype(str)})
    out.show(frame, f"Numbers of kin: {asked.about}", asked.notes, readable)


@command(
    "pmf cousins --country Kenya --age 20 --plot cousins.png", "pmf nieces --age 60 --given sisters=0 --format csv"
)
def pmf(
    kin: OneKin,
    rates: RateOptions,
    model: ModelOptions,
    query: QueryOptions,
    out: Output,
    max_kin: MaxKin = None,
    method: Annotated[str, option(QUESTION, "exact|matrix|butterick", "By default exact.")] = "exact",
) -> None:
    """The chance of each number of one kind of kin, by default at age 50."""
    asked = Question(rates, model, query, out)
    group = query.kin(kin)
    found = asked.model.distribution(group, asked.age, method=method, max_kin=max_kin, **asked.focal)
    out.draw(lambda _, ax: found.plot(ax))
    frame, most = found.to_frame(), np.max(found.ppf(_SHOWN)) if max_kin is None else max_kin
    rest = [f"More than {most}: at most {np.max(found.sf(most)):.2g}."] * bool(np.max(found.sf(most)))
    readable = frame[frame["count"] <= most].drop(columns="kin")
    printed = " (Butterick et al. as printed)" * (method == "butterick")
    title = f"Number of {asked.wording(group).counted(asked.label(group))}{printed}: {asked.about}"
    out.show(frame, title, rest * (out.format == "table") + asked.notes, readable, 4)


@command("kinless children siblings --country Korea --in-year 2080 --age 80", "kinless daughters sisters --share 65+")
def kinless(
    kins: SomeKin,
    rates: RateOptions,
    model: ModelOptions,
    query: QueryOptions,
    out: Output,
    share: Annotated[
        str | None, option(QUESTION, "AGES", "Give the share of people aged 65+, or 65-84, instead.")
    ] = None,
) -> None:
    """The chance of having none of these kin, by default at every tenth age."""
    asked = Question(rates, model, query, out, np.arange(0, 101, 10))
    group, found = query.kin(*kins), asked.model
    if share is None:
        chances, cases = found._none(group, asked.age, asked.focal, None if query.age else ())  # type: ignore[arg-type]
        labels = cases.columns()
    elif query.age or query.cohort or query.mother_age:
        raise InputError("--share averages over a population in one year; leave out --age, --cohort and --mother-age.")
    else:
        chances = np.array([found.kinless_share(group, parsing.span("--share", share), **asked.focal)])
        labels = {"ages": np.array([share])}
    ages = asked.age if len(chances) > 1 and query.age else None
    out.draw(lambda plot, ax: plot.kinlessness(found, [group], ages, ax=ax, **asked.focal))
    frame = pd.DataFrame({"kin": asked.label(group), **labels, "p_none": chances})
    title = f"Chance of {asked.wording(group).without(asked.label(group))}: {asked.about}"
    out.show(frame, title, asked.notes, frame.drop(columns="kin"), 4)


@command("birth-order --age 50 --status ever_born --sexes both", "birth-order --mother-age 35 --plot rank.png")
def birth_order(rates: RateOptions, model: ModelOptions, query: QueryOptions, out: Output) -> None:
    """Focal's birth rank and the size of her sibship, by default at age 50."""
    if set(query.filters()) - {"status"}:
        raise InputError("birth-order counts all siblings; of the options that choose among kin, keep --status.")
    asked, status = Question(rates, model, query, out), query.filters().get("status", "living")
    order = asked.model.birth_order(asked.age, status=status, **asked.focal)
    out.draw(lambda _, ax: order.plot(ax))
    frame = order.to_frame()
    cells = frame.assign(size=frame.older + frame.younger + 1, rank=frame.older + 1)
    cells = cells[cells["size"] <= np.max(order.sibship_size().ppf(0.999))]
    labels = [*frame.loc[:, :"age_focal"], "size"]
    ranks = cells.pivot_table("probability", labels, "rank", "sum").astype("Float64")
    readable = pd.concat([ranks.sum(axis=1).rename("any rank"), ranks.add_prefix("rank ")], axis=1).reset_index()
    among = f"{status.replace('_', ' ')} {'siblings' if asked.model.sexes == 'both' else 'sisters'}"
    out.show(frame, f"Size of sibship and birth rank among {among}: {asked.about}", asked.notes, readable)


@command("kin-summary --country Sweden --year 2015 --output kin_summary.csv", "kin-summary m gm --age 0-20")
def kin_summary(
    rates: RateOptions,
    model: ModelOptions,
    query: QueryOptions,
    out: Output,
    kins: AnyKin = None,
    by_sex: Annotated[bool, option(QUESTION, None, "Give a row for each sex of kin.", "--by-sex")] = False,
) -> None:
    """DemoKin's table, with P(none) and sd, by default at all ages."""
    asked = Question(rates, model, query, out, None)
    named = asked.named(kins) if kins or query.filters() else {code: code for code in sorted(FOURTEEN)}
    frame = asked.model.kin_summary(named, asked.age, by_sex=by_sex, **asked.focal)
    out.draw(lambda plot, figure: plot.panels(asked.model, named, figure=figure, **asked.focal), (10, 8), whole=True)
    out.show(frame, f"Living and lost kin: {asked.about}", asked.notes)


@command(
    "rates --country Kenya",
    "rates --mortality GBR.fltper_1x1.txt --fertility GBRasfrRR.txt --year 1974",
    "rates --mortality m.csv --state mortality.measure=mx --fertility f.csv --state fertility.per=1000",
)
def rates(rates: RateOptions, out: Output, model: ModelOptions) -> None:
    """What was read and assumed, with life expectancy and total fertility."""
    out.spare([*vars(rates).values(), *vars(model).values()])
    found = model.of(rates)
    if out.plot:
        from kinpmf._cli.figures import draw_rates

        out.draw(lambda _, ax: draw_rates(found.rates, ax))
    notes = model.notes(rates) + notes_on(found)
    out.show(found.rates.summary(), f"Rates: {found.rates._headline()}", notes, None, 4)


@command("countries", "countries --output countries.csv")
def countries(format: Format = None, output: OutputFile = None) -> None:
    """The countries that --country knows."""
    Output(format, output).show(kp.countries(), "Countries", [f"Source: {CREDIT}"])
