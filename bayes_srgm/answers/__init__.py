"""Fits, and what a user asks of them."""
