"""pandapower networks as scenarios that start from their load flow."""
