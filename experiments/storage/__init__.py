"""What is kept on disk: atomic files, locks, identities and the stored formats."""
