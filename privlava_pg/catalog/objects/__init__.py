"""The objects that a mirror needs copies of, and what each of them can read."""
