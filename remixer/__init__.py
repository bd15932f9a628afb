"""Change the balance of a finished song."""
