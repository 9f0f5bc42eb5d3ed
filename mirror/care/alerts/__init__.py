"""Concerns that people are told about: their state, and which message is due to whom."""
