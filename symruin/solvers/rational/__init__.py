"""Numbers for rational laws, from the roots of Lundberg's equation."""
