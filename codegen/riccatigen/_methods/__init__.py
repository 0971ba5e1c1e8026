"""The methods that solve the canonical QP by Newton steps."""
