"""The kinds of season: a folder for each, behind `base.protocol.Kind` and listed in `registry`."""
