"""Pages, and sheets of pictures."""
