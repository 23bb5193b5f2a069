"""What the simulators of all kinds share: weather, options and the truth file."""
