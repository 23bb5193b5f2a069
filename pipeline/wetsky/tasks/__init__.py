"""Luigi tasks, their content keys, and the build that runs them."""
