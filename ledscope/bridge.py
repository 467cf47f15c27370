"""What installed PulseView decoders run: `python -m ledscope.bridge`."""

from ledscope.sigrok.server import main

if __name__ == "__main__":
    main()
