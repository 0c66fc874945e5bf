"""Published mean-only methods, for reproducing known results. For Butterick et al. use `method="butterick"`."""

from kinpmf.published import caswell, goodman

__all__ = ["caswell", "goodman"]
