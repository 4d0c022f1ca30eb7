"""Read linear SPICE decks: text → cards → definitions → elements. Nothing in a deck is ever run."""
