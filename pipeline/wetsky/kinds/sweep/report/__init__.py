"""A sweep season's words and figures."""
