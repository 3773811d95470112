"""Which outliers could be found at all: the Gram matrix of detection, without the data."""

from unmask.identifiability.bias import mdb
from unmask.identifiability.delays import Delay, delay
from unmask.identifiability.ellipsoid import Ellipsoid, detectable_ellipsoid
from unmask.identifiability.identification import Identification
from unmask.identifiability.impacts import impact
from unmask.identifiability.inverse import interpolator, inverse_correlations, inverse_covariances
from unmask.identifiability.masking.report import MaskingReport
from unmask.identifiability.masking.subjects import masking_report
from unmask.identifiability.patterns import detectability, power_of_test
from unmask.identifiability.planting import Experiment, experiment
from unmask.identifiability.power import required_noncentrality
from unmask.identifiability.projection import Projection, best_projection
from unmask.identifiability.separation import Separation, separability
from unmask.identifiability.verdict import Verdict
from unmask.reports.identifiability import plot_impact, plot_mdb, plot_power_function

__all__ = [
    "Delay",
    "Ellipsoid",
    "Experiment",
    "Identification",
    "MaskingReport",
    "Projection",
    "Separation",
    "Verdict",
    "best_projection",
    "delay",
    "detectability",
    "detectable_ellipsoid",
    "experiment",
    "impact",
    "interpolator",
    "inverse_correlations",
    "inverse_covariances",
    "masking_report",
    "mdb",
    "plot_impact",
    "plot_mdb",
    "plot_power_function",
    "power_of_test",
    "required_noncentrality",
    "separability",
]
