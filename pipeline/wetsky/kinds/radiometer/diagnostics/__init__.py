"""Measures of whether a season's fit can be believed, and the warnings that they give."""
