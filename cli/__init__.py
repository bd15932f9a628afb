"""The `remix` command: one small module for each subcommand.

Start at `main`. `commands` lists the subcommands, each a module of its name that parses, makes one
library call, and prints through `terminal`.
"""
