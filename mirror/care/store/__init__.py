"""The SQLite file itself: its schema, its backups, and what happens when the disk fails."""
