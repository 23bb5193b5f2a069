"""The public functions, which `wetsky` exports. Quantities become plain numbers here."""
