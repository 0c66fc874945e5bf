"""The lines under an answer: its source, and the assumptions that bear on it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kinpmf._countries.series import FIRST_PROJECTED
from kinpmf._questions.kin import Kin
from kinpmf._results.wording import ONE_SEX
from kinpmf._support.notes import Topic, topic_of

_REALISTIC = "Model: the realistic one; --no-realistic gives the plain one."
_MOTHERS_AGE = 20  # Someone born this long after the first year has a mother whose births all fall within the rates.


def topics_of(kins: Sequence[Kin], focal: dict[str, Any], ages: Any, first_year: float | None) -> set[Topic]:
    """Return what a question touches. `focal` holds the keywords of its query, and `ages` is None for all."""
    ages = [0, 100] if ages is None else ages
    years, births = focal.get("year", np.inf), focal.get("cohort", np.inf)
    if "year" in focal:
        births = np.min(years) - np.max(ages)
    elif "cohort" in focal:
        years = np.max(births) + np.max(ages)
    has_fathers = any(kin.side == "paternal" or (kin.up and not kin.down and kin.sex != "female") for kin in kins)
    touched = {
        Topic.FAMILY_SIZES: any(kin.down for kin in kins),
        Topic.MEN: focal.get("focal_sex") not in ("female", "f") or has_fathers,
        Topic.HALF_SIBLINGS: any(kin.half is not None or (kin.side and kin.down) for kin in kins),
        Topic.LOSSES: any(kin.status == "dead" for kin in kins),
        Topic.PARTNERS: any(not (kin.up or kin.down) for kin in kins),
        Topic.PROJECTION: np.max(years) > FIRST_PROJECTED,
        Topic.EARLY_YEARS: first_year is not None and np.min(births) < first_year + _MOTHERS_AGE,
    }
    return {topic for topic, is_touched in touched.items() if is_touched}


def note_on_sexes(sexes: str | None) -> list[str]:
    return [f"This counts {ONE_SEX}; --realistic or --sexes both counts everyone."] * (sexes == "female")


def notes_on(
    sources: Iterable[str], assumptions: Sequence[str], is_realistic: bool, topics: set[Topic] | None
) -> list[str]:
    """Return the sources and the assumptions: all of them, or those that bear on some topics."""
    shown = [each for each in assumptions if topics is None or topic_of(each) in (None, *topics)]
    lines = [f"Source: {each}" for each in sources] + [f"Assumed: {each}" for each in shown]
    if len(shown) == len(assumptions):
        return [_REALISTIC] * is_realistic + lines
    return [*lines, f"--explain lists all {len(assumptions)} assumptions{' of the realistic model' * is_realistic}."]
