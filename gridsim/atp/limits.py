"""How large a deck may be. Each size is checked before the work that it would cause."""

MAX_FILE_BYTES = 16 * 2**20
MAX_CARDS = 500_000
"""Lines read for one case, with every include expanded."""
MAX_LINE_LENGTH = 2_000
MAX_INCLUDE_DEPTH = 16
MAX_PHASES = 60
MAX_NODES = 100_000
MAX_TERMS = 5_000_000
"""Pairs of nodes that the branches couple."""
MAX_POINTS = 5_000
"""Of one nonlinear curve."""
MAX_POLES = 200
MAX_STEPS = 200_000_000
MAX_DELAY_STEPS = 5_000_000
"""The travel times of all line modes together."""
MAX_VALUES = 250_000_000
"""Samples times channels held in memory."""
MAX_SHOTS = 100_000
MAX_FREQUENCIES = 1_000_000
LARGEST_NUMBER = 1e60
