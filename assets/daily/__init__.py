"""What is known about each day besides its trains and tickets: gate counts, seats and the kind of day."""
