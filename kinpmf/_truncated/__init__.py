"""Methods that work on truncated pmfs with `kinpmf.matrices`, in plain NumPy."""
