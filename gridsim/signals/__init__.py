"""Estimators: stateful block processors, used in the loop and on records."""
