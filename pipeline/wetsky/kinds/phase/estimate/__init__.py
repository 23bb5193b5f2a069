"""From a season's segments to its quartiles, by the paper's recipe and debiased."""
