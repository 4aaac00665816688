"""A proven lower bound on the objective, from a convex relaxation. `proof.prove` is the way in."""
