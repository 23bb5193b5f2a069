"""From a season's files to its quartiles, by the paper's recipe and debiased."""
