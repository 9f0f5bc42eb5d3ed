"""The papers' methods, for comparison. Nothing here is needed by the default method."""
