"""Time steppers and the choice of step. The steppers know only protocols.py."""
