"""What a simulation gives: runs, histories, and their measures."""
