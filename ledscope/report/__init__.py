"""Text, JSON and the exports."""
