"""One module per command, named as the command is. Each has `command`, and imports what is heavy inside it."""
