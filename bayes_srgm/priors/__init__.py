"""Priors as plain data: a user's, the defaults that follow the data's scale, and those learned from releases."""
