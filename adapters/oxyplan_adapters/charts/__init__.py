"""Charts for the command line, as HTML files that need no internet."""
