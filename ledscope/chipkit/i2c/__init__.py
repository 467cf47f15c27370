"""Chips on I2C, with a register pointer that advances through a burst."""
