"""Methods that work on truncated pmfs with `kinpmf.matrices`, for one sex and constant rates."""
