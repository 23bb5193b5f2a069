"""What the kinds share: their protocol, their settings, and the path from files to a series."""
