"""The Textual application behind `ledscope view`."""
