"""The kinds of try. `one_try` runs a numbered try, and chooses among the others."""
