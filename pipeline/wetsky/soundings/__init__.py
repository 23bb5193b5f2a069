"""Radiosonde files, and the profiles derived from them."""
