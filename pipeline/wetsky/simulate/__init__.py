"""Synthetic skies and instruments, written apart from the reduction that they test."""
