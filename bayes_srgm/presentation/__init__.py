"""Plots, the report and exported tables."""
