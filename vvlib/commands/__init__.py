"""The subcommands of `vv`. Each imports the scientific stack inside its function."""
