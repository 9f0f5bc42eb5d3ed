"""Alerts, the contacts who are told, and the outbox that gets each one to them."""
