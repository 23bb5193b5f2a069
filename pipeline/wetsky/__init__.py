"""How much the water vapour over a site disturbs an astronomical measurement."""
