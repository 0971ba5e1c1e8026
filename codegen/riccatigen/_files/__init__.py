"""Readers for problem files and for the data files that they name."""
