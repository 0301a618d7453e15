"""All that the mean field says about one model: what `nestsite analyse` shows."""
