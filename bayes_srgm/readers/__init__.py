"""The readers: from a file, a table or a tracker's snapshot to fault data."""
