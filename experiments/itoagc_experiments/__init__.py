"""The studies behind the `itoagc` command. Its interface is the command line."""
