"""A fit's answers and caveats, put into words and tables."""
