"""Ways to place the nodes of a graph. Nodes are numbered from 0, and points are complex numbers."""
