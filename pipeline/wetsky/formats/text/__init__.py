"""Tables in text, as loggers and spreadsheets write them."""
