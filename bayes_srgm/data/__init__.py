"""Fault data: its two kinds, with their dates, bugs and exposure, and plans of future testing."""
