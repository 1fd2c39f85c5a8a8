"""Our solvers against their peers, side by side in one run: `make race`."""
