"""What tables of rates mean."""

from kinpmf._readers import hazards as _hazards  # noqa: F401  (It lets Rates read long tables of causes and hazards.)
