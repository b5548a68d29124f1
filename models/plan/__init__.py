"""The service plan: which reserved trains run, and who gets their seats."""
