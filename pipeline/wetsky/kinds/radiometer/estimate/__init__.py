"""From a season's segments to their A, and its quartiles."""
