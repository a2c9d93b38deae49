"""Bugs straight from a tracker. Nothing here writes to one."""
