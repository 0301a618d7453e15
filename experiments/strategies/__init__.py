"""Strategy studies: spec → design → tuning → searches → a test on fresh seeds → verdict."""
