"""Pictures. Each `plot_…` function takes an `ax` (or makes one) and returns it."""
