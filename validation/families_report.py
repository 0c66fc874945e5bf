"""What runs in families: the fitted types against child loss and the correlation of siblings and children."""

import kinpmf as kp
from kinpmf._rates.people.families import DEFAULT
from validation import family_fit, world
from validation.report import Report


def _add_child_loss(report: Report, with_refits: bool) -> None:
    on_un_rates = world.observed("child_loss").assign(level=1)
    observed = on_un_rates.share.to_numpy()
    without, with_types = (family_fit.child_loss(each, on_un_rates) - observed for each in (None, DEFAULT))
    report.add(
        f"In {len(observed)} Demographic and Health Surveys (Smith-Greenaway et al. 2021), a mean of "
        f"{observed.mean():.3f} of mothers aged 45 to 49 had lost a child. The surveys report fewer child deaths than "
        "the UN's rates give, so the types are fitted with death rates scaled to each survey's own level."
    )
    rows = [
        ["The UN's rates, no types", without.mean(), abs(without).mean()],
        ["The UN's rates", report.within("child loss", with_types.mean(), 0.06), abs(with_types).mean()],
    ]
    if with_refits:
        fitted, left_out = family_fit.child_loss(DEFAULT, family_fit.surveys()), family_fit.left_out_child_loss()
        rows.append(["Own level, in the fit", (fitted - observed).mean(), abs(fitted - observed).mean()])
        checked = report.within("child loss, left out", abs(left_out - observed).mean(), 0.035)
        rows.append(["Own level, each country left out", (left_out - observed).mean(), checked])
    report.table(["Mothers who lost a child", "Mean excess", "Mean absolute gap"], rows)


def _add_punjab(report: Report) -> None:
    risks = family_fit.punjab(DEFAULT).assign(without=family_fit.punjab(None).model).groupby("size").mean()
    report.add("The share of children who have died, by family size, in Punjab's two surveys (MICS; in the fit):")
    columns = {"Observed": risks.observed, "Model": risks.model, "No types": risks.without}
    report.table(["Children born", *risks.index[::2]], [[name, *each[::2]] for name, each in columns.items()])


def _add_correlations(report: Report) -> None:
    report.add(
        "The correlation of a person's numbers of siblings and of children, in the US General Social Survey and in "
        "Punjab (in the fit). Without types it is near 0. In the United States it must be between 0.10 and 0.20."
    )
    report.table(
        ["Country", "Years", "Sex", "Ages", "Observed", "Model", "Check"],
        [
            [*row, report.check("correlation", 0.1 <= row.model <= 0.2) if row.iso3 == "USA" else ""]
            for row in family_fit.correlations(DEFAULT).itertuples(index=False)
        ],
    )


def _add_kinlessness(report: Report) -> None:
    rows = []
    for country in ("Japan", "Kenya"):
        models = [kp.Model.realistic(world.rates_of(country), families=each) for each in (False, True)]
        for year in (2020, 2070):
            without, typed = (model.kinless(["children", "siblings"], 70, year=year) for model in models)
            rows.append([f"{country}, {year}", f"{without:.4f}", f"{typed:.4f}", f"{typed / without - 1:+.0%}"])
    report.add("What the types do to a woman's chance of no living children and no living siblings at 70:")
    report.table(["Place and year", "No types", "With types", "Change"], rows)


def add_to(report: Report, with_refits: bool) -> None:
    report.add(
        "## What runs in families",
        "`validation/family_fit.py` fits the four figures of the [family types](model.md#family-types) to the three "
        "kinds of data below. One set of figures serves poor and rich countries.",
    )
    _add_child_loss(report, with_refits)
    _add_punjab(report)
    _add_correlations(report)
    _add_kinlessness(report)
