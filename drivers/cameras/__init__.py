"""Live cameras, and what keeps them exposed, watched and running."""
