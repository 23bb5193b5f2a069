"""Measurements from raw arrays: arrays in, small frozen records out."""
