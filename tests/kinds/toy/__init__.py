"""A kind of season that exists only in the tests."""
