"""The stations that trains pass between their stops, and when they pass them."""
