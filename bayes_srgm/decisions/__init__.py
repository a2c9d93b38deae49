"""What to do, given a forecast: when to release, and how to spend a budget."""
