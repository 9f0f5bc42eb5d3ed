"""What the history holds: readings, people, their limits, caregivers, and the time of each."""
