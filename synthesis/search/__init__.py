"""Choose all the parts of a ladder together."""
