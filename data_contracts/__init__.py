"""Every table and settings file, declared once, and the bundled network."""
