"""The mean field through time: the law's terms, their variables, a compiled stepper, and the course taken."""
