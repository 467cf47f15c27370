"""The findings that need the whole capture, a module for each question. Chips raise the rest."""
