"""Circuit primitives, their steady state and the time-step kernel. Knows no power equipment."""
