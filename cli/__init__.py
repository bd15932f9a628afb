"""The `remix` command: one small module for each subcommand."""
