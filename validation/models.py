"""Synthetic rates of every kind. Sexes, stages and years differ sharply, so that a mix-up shows."""

import numpy as np

import kinpmf as kp

YEARS = np.arange(1950, 2030, 5)


def plain(**options) -> kp.Rates:
    return kp.Rates.synthetic(68, 2.6, 28, **options)


def litters() -> kp.Rates:
    """A third of births are twins or triplets."""
    rates = plain()
    sizes = np.array([2, 0.8, 0.2]) / 4.2
    some = rates.fertility[:, None] * sizes
    return kp.Rates(rates.survival, rates.fertility, births=np.column_stack([1 - some.sum(axis=1), some]))


def two_sexes() -> kp.Rates:
    women, men = plain(), kp.Rates.synthetic(52, 3.4, 38)
    male = {"male_survival": men.survival, "male_fertility": men.fertility}
    return kp.Rates(women.survival, women.fertility, female_share=0.45, **male)


def changing(with_population: bool = False, step: float = 1) -> kp.Rates:
    """A demographic transition; the given population has a wave of migrants."""
    trend = np.linspace(0, 1, len(YEARS))
    options = {"years": YEARS, "step": step, "female_share": 0.5 - 0.06 * trend}
    rates = kp.Rates.synthetic(50 + 32 * trend, 4.5 - 3 * trend, 26 + 7 * trend, **options)
    if not with_population:
        return rates
    wave = np.exp(-(((YEARS[:, None] - rates.ages - 1965) / 8) ** 2))
    return kp.Rates(rates.survival, rates.fertility, population=np.exp(-rates.ages / 60) * (1 + 2 * wave), **options)


def parity(**options) -> kp.Rates:
    """Most women stop at two, and mothers of many die sooner."""
    rates = plain()
    survival = rates.survival[:, None] ** np.array([1.5, 1, 1, 2])
    return kp.Rates.by_parity(survival, rates.fertility[:, None] * np.array([1.2, 2.4, 0.5, 0.9]), **options)


def _in_stages(rates: kp.Rates, moving: float) -> tuple:
    moves = np.array([[1 - 2 * moving, 2 * moving, 0], [0, 1 - moving, moving], [moving / 2, 0, 1 - moving / 2]])
    return rates.survival[..., None] ** np.array([1.6, 1, 0.6]), rates.fertility[..., None] * [1.5, 1, 0.4], moves


_STAGES = {"stages": ["rural", "town", "city"], "newborn_stages": [[0.9, 0.1, 0], [0.2, 0.7, 0.1], [0, 0.3, 0.7]]}


def stages() -> kp.Rates:
    """Three places of living, partly inherited from the mother."""
    survival, fertility, moves = _in_stages(plain(), 0.01)
    return kp.Rates(survival, fertility, transitions=moves, **_STAGES)


def resting() -> kp.Rates:
    """Most mothers rest after a birth, when they have fewer births and die sooner. Births may be twins."""
    rates = plain()
    some = rates.fertility[:, None, None] * np.outer([1.5, 0.3], [0.8, 0.1])
    law = np.concatenate([1 - some.sum(axis=2, keepdims=True), some], axis=2)
    moves = {"transitions": [[1, 0], [0.4, 0.6]], "after_birth": [[0.1, 0.9], [0, 1]]}
    survival = rates.survival[:, None] ** np.array([1, 6])
    return kp.Rates(survival, law @ [0, 1, 2], births=law, stages=["ready", "resting"], **moves)


def everything(with_population: bool = False) -> kp.Rates:
    """Two sexes, changing rates and inherited stages, in steps of five years."""
    survival, fertility, moves = _in_stages(changing(step=5), 0.05)
    trend = np.linspace(0, 1, len(YEARS))
    men = kp.Rates.synthetic(42 + 28 * trend, 5 - 3 * trend, 38 - 4 * trend, years=YEARS, step=5)
    male = dict(zip(("male_survival", "male_fertility", "male_transitions"), _in_stages(men, 0.15), strict=True))
    people = np.exp(-men.ages / 50)[:, None] * (1.5 + np.sin(YEARS[:, None, None] / 9 + np.arange(3)))
    options = {"years": YEARS, "step": 5, "population": people if with_population else None}
    return kp.Rates(survival, fertility, transitions=moves, **male, **_STAGES, **options)


def realistic(timing: str = "centred") -> kp.Model:
    """Every option at once, on changing rates that differ sharply by sex."""
    rates, trend = changing(with_population=True), np.linspace(0, 1, len(YEARS))[:, None]
    causes = {"causes": {"injury": 0.6 * trend * np.ones(101)}, "male_causes": {"injury": np.linspace(0.9, 0.2, 101)}}
    rates = kp.Rates(rates.survival, rates.fertility, male_survival=rates.survival**2, years=YEARS, **causes)
    partners = {"partnered": {"female": {20: 0.5}, "male": {25: 0.7, 60: 0.6}}, "partnered_if_childless": {25: 0.4}}
    return kp.Model.realistic(rates.with_male_fertility(9), timing=timing, half_sibling_share=0.3, **partners)
