"""Single heartbeats: their times, and the rhythm, HRV, breathing and shape that they show."""
