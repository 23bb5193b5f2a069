"""Quartiles, their intervals, and a season's climate."""
