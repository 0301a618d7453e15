"""Where an infinite swarm can rest: the search for equilibria, their classes, phases and thresholds."""
