"""Synthetic phase logs, written apart from the reduction that they test."""
