"""Waveform recorders."""

from gridsim.instruments.measurement import Measurement


class Recorder(Measurement):
    """Records va vb vc ia ib ic for the whole run; on a bare bus, the voltages alone."""
