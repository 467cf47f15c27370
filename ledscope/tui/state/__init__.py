"""What the TUI shows and where the user is in it. Nothing here knows of Textual."""
