"""`railscope compare`: two scenarios side by side."""
