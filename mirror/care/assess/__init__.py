"""What the facts mean. Nothing here has a database, a clock, a thread or a sentence."""
