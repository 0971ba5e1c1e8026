"""The ways in which work is spread over the horizon."""
