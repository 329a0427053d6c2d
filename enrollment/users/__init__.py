"""One user's encrypted rows. Start at `transaction.py`, which is what a caller sees."""
