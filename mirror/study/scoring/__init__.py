"""Measuring recordings piece by piece, and the figures that result."""
