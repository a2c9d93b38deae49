"""Growth curves. Each is declared once: its parameters, their default priors, and one formula."""
