"""From a case file of a conventional railway to its result, as values that JSON can hold."""
