"""The people who use the mirror: what happened, what it means, and who is told. `household` is the door."""
