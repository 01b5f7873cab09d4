"""Numbers for claims with atoms or kinks in the classical model, by polynomials on cells that end at the kinks."""
