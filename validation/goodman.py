"""The tables of Goodman, Keyfitz and Pullum (1974)."""

import numpy as np
import pandas as pd

import kinpmf as kp
from kinpmf.published import goodman
from validation import real_rates
from validation.report import Report
from validation.simulations import with_enough

STEP, WITHIN, WITHIN_TABLE_VIII = 0.25, 0.03, 0.005
# From the paper: the gross reproduction rate (Table IIa), and S and N (Table VIII)
PRINTED = {
    "United States": (1.2551, 1.2509, 1.2130),
    "Venezuela": (3.1267, 3.0961, 2.8330),
    "Madagascar": (3.2888, 3.0393, 1.8752),
}
_UNTRIED = "great-great-grandmother"


def rates_of(country: str) -> kp.Rates:
    """Return rates that are constant within each age group: the paper does not graduate them."""
    groups = real_rates.data("gkp1974_counts").query("country == @country")
    at = np.searchsorted(groups.age, np.arange(0, 100, STEP), side="right") - 1
    survival = np.exp(-STEP * (groups.deaths / groups.women).to_numpy()[at])
    fertility = STEP * (groups.births / groups.women).to_numpy()[at]
    return kp.Rates(survival, fertility, step=STEP, female_share=PRINTED[country][0] / fertility.sum())


def _shifted(model: kp.Model, kin: str, ages: np.ndarray) -> np.ndarray:
    """Return the mean number of these kin who will also live through the next five years."""
    survival, steps = model.rates.survival, round(5 / STEP)
    later = np.lib.stride_tricks.sliding_window_view(np.pad(survival, (0, steps - 1), mode="edge"), steps).prod(axis=1)
    return model.expected(kin, ages)["mean"].to_numpy().reshape(len(ages), -1) @ later


def gaps() -> pd.DataFrame:
    """Return for each column of Tables II to VII the largest gap over its maximum, direct and shifted."""
    rows = []
    for country, tables in real_rates.reference("goodman1974_tables").groupby("country"):
        rates = rates_of(country)
        found = goodman.expected_kin(rates, np.unique(tables.age_focal), step=STEP).set_index(["kin", "age_focal"])
        model = kp.Model(rates)
        for (kin, status), column in tables.groupby(["kin", "status"], sort=False):
            printed, ages = column["mean"].to_numpy(), column.age_focal.to_numpy()
            means = {"direct": found.loc[kin].loc[ages, status].to_numpy()}
            if status == "living" and "mother" not in kin:
                means["shifted"] = _shifted(model, kin, ages)
            shares = {way: np.abs(values - printed).max() / printed.max() for way, values in means.items()}
            rows.append({"kin": kin, "status": status, **shares})
    return pd.DataFrame(rows).groupby(["kin", "status"], sort=False).max()


def add_to(report: Report, focals: int) -> None:
    report.add(
        "## Goodman, Keyfitz and Pullum (1974)",
        "`published.goodman` on quarter-year steps, for the United States, Venezuela and Madagascar, with rates "
        "constant within each age group. A gap is the "
        f"largest in any of the three, as a share of its column's maximum, and must be within {WITHIN:.0%}. The "
        'printed columns "still alive" for descendants and side lines fit survival to the relative\'s age plus five '
        "years, so those are checked with that shift. The shift is made here only, never in the library.",
    )
    rows = []
    for (kin, status), (direct, shifted) in gaps().iterrows():
        gap = direct if np.isnan(shifted) else shifted
        verdict = "reported only" if kin == _UNTRIED else report.check(f"Goodman: {kin}, {status}", gap <= WITHIN)
        rows.append(
            [kin, status.replace("_", " "), f"{direct:.1%}", "" if np.isnan(shifted) else f"{shifted:.1%}", verdict]
        )
    report.table(["Kin", "Status", "Gap", "Gap with the shift", "Check"], rows)
    report.add(
        f"Table VIII's eventual sisters S and net reproduction rate N must match within {WITHIN_TABLE_VIII:.1%}. "
        "Sisters at age 50 show the shift; the simulation is a population run forward."
    )
    tables, rows = real_rates.reference("goodman1974_tables").set_index(["country", "kin", "status", "age_focal"]), []
    for country, (_, sisters, daughters) in PRINTED.items():
        rates = rates_of(country)
        model = kp.Model(rates, timing="leslie")
        population = with_enough(kp.simulate_population, model, focals, 1, [50])
        for name, printed, up in (("S", sisters, 1), ("N", daughters, 0)):
            exact = goodman.eventual_kin(rates, up, 1, step=STEP)
            verdict = report.check(f"Goodman: {name}, {country}", abs(exact / printed - 1) <= WITHIN_TABLE_VIII)
            rows.append([country, name, printed, exact, "", verdict])
        for status in ("ever_born", "living"):
            means = [each.distribution(kp.Kin("sisters", status=status), 50).mean() for each in (model, population)]
            printed = float(tables["mean"][country, "sisters", status, 50])
            rows.append([country, f"sisters {status.replace('_', ' ')} at 50", printed, *means, ""])
    report.table(["Country", "Figure", "Printed", "Exact", "Simulated", "Check"], rows)
