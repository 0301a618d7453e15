"""A module per command, with a function of the same name. Each imports what it needs only when it runs."""
