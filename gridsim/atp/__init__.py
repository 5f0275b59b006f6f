"""ATP decks: cards become a netlist, and the netlist a circuit that runs by ATP's conventions."""
