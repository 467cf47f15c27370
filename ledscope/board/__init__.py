"""What the user says about the board: on the command line, in Python or in a board file."""
