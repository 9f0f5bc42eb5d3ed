"""Pages, plots, tables and files that show a measurement or an evaluation."""
