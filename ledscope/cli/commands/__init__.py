"""One module for each command, which defines a click command of the same name.

`ledscope --help` imports them all, so each imports the analysis only inside its functions.
"""
