"""Sums up a sweep over draws of the rates."""

import pandas as pd

DRAW = "draw"
_LABELS = ("kin", "year", "cohort", "mother_age", "age_focal", "ages", "count")


def over_draws(table: pd.DataFrame, names: list[str], interval: float) -> pd.DataFrame:
    """Return each figure's median over the sets, and the ends of its central interval. `names` label the sets."""
    over = [DRAW] if DRAW in names else names
    keys = [name for name in table if name not in over and (name in names or name in _LABELS)]
    figures = [name for name in table if name not in keys + over]
    rows = table
    if "count" in keys:  # A count past the end of one draw's table has no chance in it.
        cases = [name for name in keys if name != "count"]
        rows = table[cases + over].drop_duplicates().merge(table[keys].drop_duplicates())
        rows = rows.merge(table, how="left").fillna(0)
    grouped, outside = rows.groupby(keys, sort=False)[figures], (1 - interval) / 2
    levels = {"": grouped.quantile(0.5), "_low": grouped.quantile(outside), "_high": grouped.quantile(1 - outside)}
    summary = pd.DataFrame({name + end: each[name] for name in figures for end, each in levels.items()}).reset_index()
    note = (
        f"Low and high hold {interval * 100:g}% of {grouped.size().max():,} draws of the rates. They show doubt about "
        "the rates. The spread between people is another thing: sd and the quantiles show that."
    )
    summary.attrs = table.attrs | {"interval": interval, "interval_note": note}
    return summary
