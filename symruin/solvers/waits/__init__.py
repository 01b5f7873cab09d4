"""Numbers for rational claims, whatever the laws of the waits and of the first wait."""
