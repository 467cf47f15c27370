"""The decoders for PulseView, DSView and sigrok-cli: their client, their server and installing."""
