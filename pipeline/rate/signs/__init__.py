"""The signs by which a wave shows that it is a pulse. They are only measured here; the judge weighs them."""
