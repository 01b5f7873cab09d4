"""What is read or sampled from a user's expression for a law."""
