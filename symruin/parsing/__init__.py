"""Input: users' numbers and text become exact SymPy, and exact SymPy becomes text that reads back."""
