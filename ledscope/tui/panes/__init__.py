"""The panes: a widget each, all drawn from one scene."""
