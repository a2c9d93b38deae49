"""What each posterior draw implies after the end of the data."""
