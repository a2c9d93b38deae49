"""The five papers' results tables, recomputed."""
