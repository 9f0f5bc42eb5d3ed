"""What readings mean: the usual pulse, trends, and what calls for a notice or an urgent alert."""
