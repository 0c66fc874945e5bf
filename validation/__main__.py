"""Runs every check and writes the page: python -m validation [--quick] [--output FILE]."""

import argparse
import sys
from pathlib import Path

from validation import approximations, butterick, caswell, goodman, real_rates, simulations
from validation.report import Report

_ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20,000 Focals in place of a million; writes to build/")
    parser.add_argument("--output", type=Path, help="by default docs/validation.md")
    arguments = parser.parse_args()
    page = arguments.output or _ROOT / ("build" if arguments.quick else "docs") / "validation.md"
    focals, report = 20_000 if arguments.quick else 1_000_000, Report()
    simulations.add_to(report, focals)
    butterick.add_to(report, focals, page.parent / "images" / "exact-and-printed.png")
    if real_rates.available():
        caswell.add_to(report, focals)
        goodman.add_to(report, focals)
        approximations.add_to(report)
    outcome = f"{report.n_checks - len(report.failures)} of {report.n_checks} checks pass."
    if not real_rates.available():
        outcome += (
            " The folder `shared` of real rates is absent, so this run left out the real countries, the figures in "
            "Butterick's text, Caswell's and Goodman's results, and the errors of synthetic and abridged rates."
        )
    report.blocks[:0] = [
        "# Validation",
        f"Written by `python -m validation{' --quick' * arguments.quick}`, with at least {focals:,} simulated Focals "
        f"for each figure. {outcome}",
    ]
    page.write_text(report.text(), encoding="utf-8")
    print(f"{outcome} See {page}.", *(f"Failed: {each}" for each in report.failures), sep="\n")
    sys.exit(1 if report.failures else 0)


if __name__ == "__main__":
    main()
