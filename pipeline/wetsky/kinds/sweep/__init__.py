"""Sweeps of a two-beam radiometer such as Python V (§3)."""
