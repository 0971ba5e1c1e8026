"""The C text of the generated solvers, as Jinja templates."""
