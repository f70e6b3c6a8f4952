"""One module for each command. Each imports its study late, so that `--help` comes at once."""
