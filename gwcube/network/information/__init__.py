"""How much information wells hold, and how much of it they share."""
