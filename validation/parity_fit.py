"""Fits the default parity pattern to the Human Fertility Database: python -m validation.parity_fit.

The course over childbearing is regressed on rates by parity. The levels are then fitted to completed family sizes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from kinpmf._rates.people import parity, parity_pattern
from kinpmf._rates.people.parity_pattern import N_PARITIES, Fit
from validation import real_rates

AGES = np.arange(12, 56)
_ORDERS = ["m1x", "m2x", "m3x", "m4x", "m5px"]
_RIDGE = 0.01  # On the slopes, since a few countries make up most cohorts


class Cohorts(NamedTuple):
    country: np.ndarray
    births: np.ndarray  # [cohort, age]
    sizes: np.ndarray  # [cohort, 0 to 4+ children]
    is_complete: np.ndarray  # The others are seen at age 40.

    def where(self, chosen: np.ndarray) -> "Cohorts":
        return Cohorts(*(each[chosen] for each in self))


def _table(name: str) -> pd.DataFrame:
    table = pd.read_csv(real_rates.SHARED / f"observed/hfd/{name}.txt", sep=r"\s+", skiprows=2, na_values=".")
    return table.assign(Age=table.Age.str.rstrip("+-").astype(int)) if "Age" in table else table


@cache
def _period_rates() -> pd.Series:
    return _table("asfrRR").set_index(["Code", "Year", "Age"]).ASFR


@cache
def cohorts() -> Cohorts:
    """Return each cohort that has reached 40, with its rates by age: a year of age spans two calendar years."""
    done = _table("tfrVHbo").dropna(subset="CCF40_1")
    births = []
    for code, born in zip(done.Code, done.Cohort, strict=True):
        rates = _period_rates()[code].unstack()
        years = [np.clip(born + AGES + later, rates.index[0], rates.index[-1]) for later in (0, 1)]
        births.append(np.mean([np.diag(rates.loc[each].to_numpy()) for each in years], axis=0))
    by_order = [done[f"CCF{order}"].fillna(done[f"CCF40_{order}"]) for order in range(1, 5)]
    at_least = np.column_stack([np.ones(len(done)), *by_order, np.zeros(len(done))])
    return Cohorts(done.Code.to_numpy(), np.array(births), -np.diff(at_least), done.CCF1.notna().to_numpy())


def _course(left_out: str | None) -> np.ndarray:
    """Return the slopes of each parity's log odds, with a level for each country and year."""
    table = (
        _table("mi").query("Code != @left_out").join(_period_rates(), on=["Code", "Year", "Age"]).dropna(subset="ASFR")
    )
    years = table.groupby(["Code", "Year"]).ASFR
    table = table.assign(done=(years.cumsum() - table.ASFR / 2) / years.transform("sum"))
    slopes = []
    for order in _ORDERS[1:]:
        rows = table[(table[order] > 0) & (table.m1x > 0) & (table.ASFR > 0)]
        odds = rows[[order, "m1x"]] / (1 - np.minimum(rows[[order, "m1x"]], 1.5) / 2)
        terms = pd.DataFrame(parity_pattern.course_terms(rows.done.to_numpy()), rows.index)
        terms["log_odds"], keys = np.log(odds[order] / odds.m1x), [rows.Code, rows.Year]
        means = terms.mul(rows.ASFR, axis=0).groupby(keys).transform("sum")
        within = terms - means.div(rows.ASFR.groupby(keys).transform("sum"), axis=0)
        weighted = within.mul(np.sqrt(rows.ASFR), axis=0).to_numpy()
        slopes.append(np.linalg.lstsq(weighted[:, :-1], weighted[:, -1], rcond=None)[0])
    return np.array(slopes)


def family_sizes(each: Cohorts, fit: Fit, given_childless: bool = False) -> np.ndarray:
    """Return the model's shares with 0 to 4+ children."""
    shares = []
    for births, sizes, is_complete in zip(each.births[:, None], each.sizes, each.is_complete, strict=True):
        pattern, _ = parity_pattern.default_pattern(births, AGES + 0.5, fit)
        births = births * (is_complete | (AGES < 40))
        shares.append(
            parity.fitted_chances(births[..., None], pattern, sizes[:1] if given_childless else None)[1][0, -1, 0]
        )
    return np.array(shares)


def fitted(left_out: str | None = None) -> Fit:
    seen = cohorts().where(cohorts().country != left_out)
    known = parity_pattern.features(seen.births, AGES + 0.5)
    start = Fit(np.zeros((N_PARITIES - 1, 2 + known.shape[1])), _course(left_out), known.min(axis=0), known.max(axis=0))
    seen = seen.where(np.arange(len(seen.country)) % 2 == 0)  # Neighbouring cohorts are nearly alike.

    def gaps(values: np.ndarray) -> np.ndarray:
        level = values.reshape(start.level.shape)
        found = family_sizes(seen, start._replace(level=level)) - seen.sizes
        # Sizes of 4+ cannot show the last parity's odds, so they are tied to those before.
        return np.concatenate([found.ravel(), _RIDGE * level[:, 1:].ravel(), level[-1] - level[-2]])

    best = optimize.least_squares(gaps, start.level.ravel(), ftol=1e-4, loss="soft_l1", f_scale=0.02)
    return start._replace(level=best.x.reshape(start.level.shape))


def distance(found: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Return the total variation of each row."""
    return np.abs(found - observed).sum(axis=1) / 2


def poisson_distances(each: Cohorts) -> np.ndarray:
    shares = stats.poisson.pmf(
        np.arange(4), (each.births * (each.is_complete[:, None] | (AGES < 40))).sum(axis=1)[:, None]
    )
    return distance(np.column_stack([shares, 1 - shares.sum(axis=1)]), each.sizes)


def left_out_distances() -> pd.DataFrame:
    """Return each cohort's distances under a fit that has not seen its country."""
    frames = []
    for country in pd.unique(cohorts().country):
        own, fit = cohorts().where(cohorts().country == country), fitted(country)
        found = {
            name: distance(family_sizes(own, fit, given), own.sizes)
            for name, given in (("by_age_alone", False), ("given_childless", True))
        }
        frames.append(pd.DataFrame({"country": country, "is_complete": own.is_complete, **found}))
    return pd.concat(frames, ignore_index=True)


if __name__ == "__main__":
    for name, values in fitted()._asdict().items():
        print(f"    {name}=np.array({np.round(values, 3).tolist()}),")
