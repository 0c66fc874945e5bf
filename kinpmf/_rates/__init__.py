"""Validated rates of birth and death, and what follows from them alone."""
