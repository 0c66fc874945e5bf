"""What tables of rates mean."""

from kinpmf._readers import causes as _causes  # noqa: F401  (It lets Rates read long tables of causes.)
