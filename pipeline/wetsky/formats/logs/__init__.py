"""The steps of reading a phase log: its header, its times and its rows."""
