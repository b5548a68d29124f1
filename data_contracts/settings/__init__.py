"""The keys of `railscope.toml` and of scenario files, one module a stage."""
