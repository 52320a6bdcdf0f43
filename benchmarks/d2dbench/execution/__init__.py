"""Running solvers in supervised processes, here or on a cluster."""
