"""For researchers: scoring the pipeline against references, and reports on recordings."""
