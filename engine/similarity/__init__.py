"""The time-dependent transformation between two realisations of a network, after Ampatzidis et al. (2017)."""

from .fit import Fit, fit_transformation

__all__ = ["Fit", "fit_transformation"]
