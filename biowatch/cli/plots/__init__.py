"""The commands' pictures of a recording and of a monitor."""
