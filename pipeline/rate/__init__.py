"""The default method, `auto`: from a pulse wave to a rate that it supports."""
