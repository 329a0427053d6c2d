"""A file for each command or group of commands.

Each imports the library inside its functions, so that `--help` starts quickly.
"""
