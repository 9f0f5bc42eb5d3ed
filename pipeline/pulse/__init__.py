"""From the means of the skin to a pulse wave: an even grid, patches joined, and colours mixed."""
