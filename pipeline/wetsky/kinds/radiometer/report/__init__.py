"""A radiometer season's words and figures."""
