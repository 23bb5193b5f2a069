"""A phase season's words and figures."""
