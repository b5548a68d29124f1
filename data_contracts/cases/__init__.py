"""The case files of `railscope capacity`, one module a family of methods."""
