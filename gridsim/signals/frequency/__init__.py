"""Frequency estimators, and their rate of change."""

from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.methods import FREQUENCY_METHODS, make_frequency_estimator
from gridsim.signals.frequency.post_filters import POST_FILTERS
from gridsim.signals.frequency.rate_of_change import RateOfChange

__all__ = [
    "FREQUENCY_METHODS",
    "POST_FILTERS",
    "FrequencyEstimator",
    "RateOfChange",
    "make_frequency_estimator",
]
