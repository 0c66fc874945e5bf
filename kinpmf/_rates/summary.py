"""The figures that describe a set of rates, such as life expectancy and growth."""

import numpy as np
import pandas as pd

from kinpmf._rates.core import RateSet
from kinpmf._rates.schedules.stage_matrices import STATES_A_STAGE


def summary_of(rates: RateSet) -> pd.DataFrame:
    grid = rates._grid
    if rates._matrices:
        moves, daughters, _ = rates._matrices
        steps_lived = np.linalg.solve(np.eye(len(moves)) - moves, rates._first_stable[1][::STATES_A_STAGE])
        figures = {"life_expectancy": (steps_lived.sum() - 0.5) * grid.step}
        figures["net_reproduction"] = (daughters @ steps_lived).sum()
        return pd.DataFrame([{"sex": "female", **figures, "growth_rate": rates._first_stable[0] / grid.step}])
    rows = []
    for year in range(grid.shape[0]):
        for sex, schedule in rates._schedules().items():
            _, births, life_expectancy = rates._life_course(schedule, year)
            row = {"sex": sex} if grid.years is None else {"year": grid.years[year], "sex": sex}
            row |= {"life_expectancy": life_expectancy, "tfr": births.sum()}
            row["mean_age_at_birth"] = births @ (grid.ages + grid.step / 2) / max(births.sum(), 1e-300)
            rows.append(row | {"growth_rate": rates._stable(year)[0] / grid.step})
    return pd.DataFrame(rows)
