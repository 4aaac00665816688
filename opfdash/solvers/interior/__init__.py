"""A primal-dual interior-point method on lanes. method.py opens with its derivation."""
