"""Measures of the instrument's health, and the warnings that they give."""
