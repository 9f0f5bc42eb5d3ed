"""Simulated residents and their past, for `mirror demo` and for scoring the notices."""
