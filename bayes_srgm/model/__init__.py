"""The PyMC model: what it is made of, how it is built, and how it is evaluated without a compile."""
