"""Reading the facts from the history. Nothing here writes."""
