"""A module per view: each turns an address into texts, files and drawings for its charts."""
