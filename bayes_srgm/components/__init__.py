"""The effects that a model can have beside its curve and its law, one a file."""
