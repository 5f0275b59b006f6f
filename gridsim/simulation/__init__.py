"""The loop: SimPy owns time and events, and the kernel advances in blocks."""
