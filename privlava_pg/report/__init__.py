"""One HTML page on a mirror's fidelity. It is exact, so it is for the curator alone."""
