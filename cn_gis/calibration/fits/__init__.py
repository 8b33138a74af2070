"""Fits to observed storms, and their scores: arrays in, numbers out."""
