"""Estimate over truth, on seeded synthetic skies. `make accuracy` prints every table."""
