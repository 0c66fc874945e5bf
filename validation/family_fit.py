"""Fits the default family types: python -m validation.family_fit.

The targets are child loss in 57 surveys, a child's risk by family size in Punjab, and the correlation of numbers of
siblings and of children. Surveys report fewer child deaths than the UN, so each is met at its own level of deaths.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special

import kinpmf as kp
from kinpmf._rates.people.families import DEFAULT, Families
from validation import world

BORN, DEAD = kp.Kin("children", status="ever_born"), kp.Kin("children", status="dead")
SIBLINGS = kp.Kin("siblings", status="ever_born")
_SIZES = np.arange(2, 11)
# The error that each target is taken to have, and how far the fit may stray from the start, in logs or log odds
_ERRORS, _SPREAD = {"loss": 0.03, "risk": 0.015, "correlation": 0.03}, 0.5
_START = Families(share=0.3, birth_odds=2.0, child_hazard=4.0, inheritance=0.6)


@cache
def _parity_rates(country: str, year: int, level: float) -> kp.Rates:
    """Return the UN's rates up to a year, with every death rate times `level`."""
    un, rows = world.rates_of(country), slice(year + 1 - 1950)
    rates = kp.Rates(
        un.survival[rows] ** level,
        un.fertility[rows],
        male_survival=un.male_survival[rows] ** level,
        female_share=un.female_share[rows],
        years=un.years[rows],
        country=country,
    )
    return rates.with_male_fertility().with_parity()


def model_of(country: str, year: int, families: Families | None, level: float = 1) -> kp.Model:
    rates = _parity_rates(country, year, level)
    return kp.Model.realistic(rates.with_families(*families) if families else rates, families=bool(families))


@cache
def own_level(country: str, year: int, share_dead: float) -> float:
    """Return the factor on death rates at which women aged 40 to 49 have lost this share of their children."""

    def gap(log_level: float) -> float:
        model = model_of(country, year, None, float(np.exp(log_level)))
        born, dead = (model.expected(kin, range(40, 50), by=(), year=year)["mean"].sum() for kin in (BORN, DEAD))
        return np.log(dead / born / share_dead)

    return float(np.exp(optimize.newton(gap, 0.0, x1=-0.2, tol=1e-3)))


@cache
def surveys() -> pd.DataFrame:
    """Return country, year, the share of mothers aged 45 to 49 who have lost a child, and the level of deaths."""
    table, means = world.observed("child_loss"), world.observed("world/mean_born_and_dead")
    codes, levels = world.countries().reset_index().set_index("country").iso3, []
    for country, year in zip(table.country, table.year, strict=True):
        own = means[means.iso3 == codes[world.rates_of(country).country]]
        nearest = own.loc[(own.year - year).abs().idxmin()]
        levels.append(own_level(country, year, nearest.mean_dead / nearest.mean_born))
    return table.assign(level=levels)


def child_loss(families: Families | None, table: pd.DataFrame) -> np.ndarray:
    """Return the model's share for some of the `surveys`."""
    found = []
    for row in table.itertuples():
        model = model_of(row.country, row.year, families, row.level)
        no_loss, no_child = (model.kinless(kin, range(45, 50), year=row.year).mean() for kin in (DEAD, BORN))
        found.append((1 - no_loss) / (1 - no_child))
    return np.array(found)


def punjab(families: Families | None) -> pd.DataFrame:
    """Return by year and family size the share of children who have died, observed and in Pakistan's model."""
    table, parts = world.observed("world/born_and_dead_punjab").query("ages in ('40-44', '45-49')"), []
    table = table.assign(births=table.born * table.share, deaths=table.dead * table.share)
    for year, rows in table.groupby("year"):
        sums = rows.groupby("born")[["births", "deaths"]].sum()
        model = model_of("PAK", year, families, own_level("PAK", year, sums.deaths.sum() / sums.births.sum()))
        joint = model.joint(BORN, DEAD, age=[42, 47], year=year).probabilities.sum(axis=0)[_SIZES]
        risks = joint @ np.arange(joint.shape[1]) / joint.sum(axis=1) / _SIZES
        observed = (sums.deaths / sums.births)[_SIZES].to_numpy()
        parts.append(pd.DataFrame({"year": year, "size": _SIZES, "observed": observed, "model": risks}))
    return pd.concat(parts, ignore_index=True)


def _correlation(shares: np.ndarray) -> float:
    covariance = np.cov(np.indices(shares.shape).reshape(2, -1), aweights=shares.ravel())
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


def correlations(families: Families | None) -> pd.DataFrame:
    """Return that of siblings and children in each survey's band of ages, and in the model at the band's middle."""
    table, found = world.observed("world/siblings_and_children"), []
    for (iso3, years, sex, ages), rows in table.groupby(["iso3", "years", "sex", "ages"]):
        year = int(np.mean([int(each) for each in years.split("-")]))
        age = {"40-44": 42, "45-49": 47, "45-64": 54, "65+": 73}[ages]
        observed = np.zeros((rows.siblings.max() + 1, rows.children.max() + 1))
        observed[rows.siblings, rows.children] = rows.share
        joint = model_of(iso3, year, families).joint(SIBLINGS, BORN, age=age, year=year, focal_sex=sex).probabilities
        joint = joint * (np.arange(len(joint)) >= rows.siblings.min())[:, None]  # Punjab lacks only children.
        found.append([iso3, years, sex, ages, _correlation(observed), _correlation(joint)])
    return pd.DataFrame(found, columns=["iso3", "years", "sex", "ages", "observed", "model"])


def _unbounded(families: Families) -> np.ndarray:
    share, odds, hazard, inheritance = families
    return np.array([special.logit(share), np.log(odds), np.log(hazard), special.logit(inheritance)])


def _families(values: np.ndarray) -> Families:
    return Families(special.expit(values[0]), *np.exp(values[1:3]), special.expit(values[3]))


def _gaps(values: np.ndarray) -> np.ndarray:
    """Return each target's gap in units of its error, the surveys first."""
    families = _families(values)
    risks, related = punjab(families), correlations(families)
    gaps = {"loss": child_loss(families, surveys()) - surveys().share, "risk": risks.model - risks.observed}
    gaps["correlation"] = related.model - related.observed
    prior = (values - _unbounded(_START)) / _SPREAD
    return np.concatenate([*(each / _ERRORS[name] for name, each in gaps.items()), prior])


def _linearised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gaps = _gaps(values)
    return gaps, np.column_stack([(_gaps(values + each) - gaps) / 1e-4 for each in 1e-4 * np.eye(len(values))])


def fit() -> Families:
    """Return the least-squares fit, by Gauss-Newton steps."""
    values = _unbounded(_START)
    for _ in range(8):
        gaps, slopes = _linearised(values)
        step = np.linalg.lstsq(slopes, -gaps, rcond=None)[0]
        values = values + step
        if np.abs(step).max() < 0.02:
            break
    return _families(values)


def left_out_child_loss() -> np.ndarray:
    """Return each survey's share in a model fitted without its country, by one step from the fit to all."""
    table, values = surveys(), _unbounded(DEFAULT)
    (gaps, slopes), found = _linearised(values), np.empty(len(table))
    others = ["Pakistan"] * len(punjab(None)) + correlations(None).iso3.replace("PAK", "Pakistan").tolist()
    whose = np.array([*table.country, *others, *[""] * len(values)])
    for country, rows in table.groupby("country"):
        step = np.linalg.lstsq(slopes[whose != country], -gaps[whose != country], rcond=None)[0]
        found[rows.index] = child_loss(_families(values + step), rows)
    return found


if __name__ == "__main__":
    print(*(f"{name} = {value:.2f}" for name, value in fit()._asdict().items()), sep="\n")
