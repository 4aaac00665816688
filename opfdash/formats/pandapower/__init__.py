"""pandapower's networks, and the check of a point with pandapower."""
