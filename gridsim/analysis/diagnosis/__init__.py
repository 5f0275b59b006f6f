"""What happened in a record, when, and on which phases."""

from gridsim.analysis.diagnosis.base import Diagnoser, Disturbance
from gridsim.analysis.diagnosis.methods import DIAGNOSIS_METHODS, make_diagnoser
from gridsim.analysis.diagnosis.records import diagnose

__all__ = ["DIAGNOSIS_METHODS", "Diagnoser", "Disturbance", "diagnose", "make_diagnoser"]
