"""File formats: logs and the text under them, HDF5, archives, and what wetsky itself writes."""
