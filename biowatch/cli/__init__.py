"""The `biowatch` command. It parses and prints, and computes nothing.

Start at `main.py`, which lists the commands and turns errors into exit statuses.
"""
