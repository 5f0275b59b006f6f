"""How devices see the network: where they measure, and how their samples are taken."""
