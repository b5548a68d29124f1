"""The scenario step that plans the reserved trains."""
