"""From codes and values to sentences, at the moment when a thing is shown or sent."""
