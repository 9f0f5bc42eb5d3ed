"""What happened and what was chosen, as plain types. Nothing here can be worked out from the rest."""
