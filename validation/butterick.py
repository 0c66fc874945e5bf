"""Butterick et al. (2025): the paper's figures, its formulas as printed, the exact values and a simulation."""

from pathlib import Path

import numpy as np

import kinpmf as kp
from validation import models, real_rates
from validation.agreement import Agreement
from validation.report import Report
from validation.simulations import with_enough

AGES = [20, 50]
WITHIN = 0.005
_STATISTICS = {
    "P(none)": lambda found: found.pmf(0),
    "P(any)": lambda found: found.sf(0),
    "mean": kp.Distribution.mean,
    "sd": kp.Distribution.std,
    "skewness": kp.Distribution.skew,
}
# The figures in section 4.1 of the paper at those ages, each with whether its formulas should give it
_IN_THE_TEXT = [
    ("cousins", "P(none)", (0.46, True), (0.47, True)),
    ("sisters", "P(none)", (0.45, False), (0.46, False)),
    ("daughters", "P(any)", (0.098, True), (0.606, True)),
    ("daughters", "mean", (0.10, True), (0.93, False)),
    ("daughters", "sd", (0.32, True), (0.97, True)),
    ("daughters", "skewness", (3.11, False), (1.02, False)),
    ("mother", "mean", (0.97, True), (0.56, True)),
    ("mother", "sd", (0.17, True), (0.50, True)),
    ("mother", "skewness", (-5.46, False), (-0.25, True)),
    ("sisters", "mean", (None, False), (None, False)),
    ("cousins", "sd", (None, False), (None, False)),
]


def add_to(report: Report, focals: int, picture: Path) -> None:
    is_real = real_rates.available()
    rates = real_rates.uk1974() if is_real else models.plain()
    caswell, leslie = kp.Model(rates), kp.Model(rates, timing="leslie")
    population = with_enough(kp.simulate_population, leslie, focals, 1, AGES)
    found = {
        kin: [caswell.distribution(kin, AGES, method="butterick")]
        + [each.distribution(kin, AGES) for each in (caswell, leslie, population)]
        for kin in ("cousins", "sisters", "daughters", "mother")
    }
    rows = []
    for kin, statistic, *figures in _IN_THE_TEXT:
        for place, (text, reproducible) in enumerate(figures):
            values = [float(_STATISTICS[statistic](each)[place]) for each in found[kin]]
            name, verdict = f"{kin}, {statistic} at {AGES[place]}", ""
            if is_real and reproducible:
                verdict = report.check(f"Butterick: {name}", abs(values[0] - text) <= WITHIN)
            elif is_real and text:
                verdict = "not reproducible"
            rows.append([name, f"{text:g}" if is_real and text else "", *values, verdict])
    printed, _, exact, simulated = found["cousins"]
    right, wrong = (Agreement().add(each, simulated) for each in (exact, printed))
    report.add(
        "## Butterick et al. (2025)",
        f"{'UK women, 1974' if is_real else 'Synthetic rates'}. The check is that the printed formulas give the "
        f"figure in the paper's text within {WITHIN}. [Why exact and printed differ](exact-and-printed.md).",
    )
    report.table(
        ["Figure", "Text", "Printed formulas", "Exact", "Exact, `leslie`", "Population run forward", "Check"], rows
    )
    report.add(
        f"Against the simulated cousins the exact method has a largest z of {right.worst:.1f} "
        f"({report.check('exact cousins', right.holds())}). The printed one has {wrong.worst:.0f}, so the test can "
        f"tell them apart ({report.check('printed cousins are rejected', not wrong.holds())})."
    )
    _draw(caswell, leslie, population, "UK women, 1974" if is_real else "synthetic rates", picture)


def _draw(caswell: kp.Model, leslie: kp.Model, population: kp.Simulation, about: str, path: Path) -> None:
    from matplotlib.figure import Figure

    counts, ax = np.arange(7), Figure(figsize=(6.4, 3.6), layout="constrained").subplots()
    printed = caswell.distribution("cousins", 20, method="butterick")
    ax.bar(counts - 0.2, printed.pmf(counts), 0.4, color="#E69F00", label="Printed formulas")
    ax.bar(counts + 0.2, leslie.distribution("cousins", 20).pmf(counts), 0.4, color="#56B4E9", label="Exact")
    ax.plot(counts + 0.2, population.distribution("cousins", 20).pmf(counts), "ko", label="Population run forward")
    ax.set(xlabel="Number of cousins at age 20", ylabel="Probability")
    ax.set_title(about, loc="left", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, reverse=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=110)
