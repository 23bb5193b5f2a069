"""From a day's samples to a row for each segment, and the cuts."""
