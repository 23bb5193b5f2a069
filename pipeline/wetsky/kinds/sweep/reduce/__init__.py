"""From a file's arrays to its power, and the cuts."""
