"""The people who use the mirror: their history, what it means, and who is told. `worker` runs it all."""
