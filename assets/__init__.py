"""The pipeline's steps by stage, with the readers, storage and writers they need."""
