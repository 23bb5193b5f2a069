"""The kinds of season: one folder for each, behind `protocol.Kind` and listed in `registry`."""
