"""What the simulators of all kinds share: the random field, weather, options and files."""
