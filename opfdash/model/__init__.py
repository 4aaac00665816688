"""The network, its units and their costs, and the objective."""
