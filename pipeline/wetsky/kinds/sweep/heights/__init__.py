"""The height of the layer, from how fast its pattern crosses the sweep (§3.5)."""
