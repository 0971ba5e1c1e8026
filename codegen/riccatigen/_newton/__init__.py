"""The algorithms that compute a Newton step."""
