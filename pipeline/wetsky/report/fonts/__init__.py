"""The figures' font, which scripts/make_figure_font.py cuts from DejaVu Sans. See LICENSE."""
