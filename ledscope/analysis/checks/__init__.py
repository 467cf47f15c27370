"""The findings that need the whole capture. Chips raise the rest as their messages arrive."""
