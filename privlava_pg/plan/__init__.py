"""Who owns which rows, and how the budget is shared. Reads no private row."""
