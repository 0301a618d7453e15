"""A module per chart: `chart` builds it once, and `drawing` gives the data that it shows."""
