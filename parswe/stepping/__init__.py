"""Time steppers and the choice of step. They know a state and its tendency, and no file."""
