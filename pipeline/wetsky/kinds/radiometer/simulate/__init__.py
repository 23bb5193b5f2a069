"""A synthetic staring radiometer. It shares no formula with the fit that it tests."""
