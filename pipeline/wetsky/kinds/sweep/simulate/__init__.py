"""Synthetic sweep files, written apart from the reduction that they test."""
