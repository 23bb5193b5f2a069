"""Seasons from a staring radiometer at 22 or 183 GHz. See docs/method/radiometer.md."""
