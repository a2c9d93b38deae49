"""Numerical tools that know nothing about faults."""
