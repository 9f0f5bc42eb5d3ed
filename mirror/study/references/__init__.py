"""Finding recordings, and reading the truth that they are scored against."""
