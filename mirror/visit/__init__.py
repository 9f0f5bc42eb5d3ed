"""One person's time at the mirror: its states, its lamps and exposure, and what the glass shows."""
