"""The process behind the sigrok decoders, and their installation.

A decoder writes one JSON object a line, and reads one back for each. Times are sample numbers.
The first is `{"version", "chip", "rate", "options", "roles"}`; `roles` names the pins that it
reads, in the order of their bits. Each later one is one of these:

    {"i2c": [start, end, restarted, [[value, [8 bit starts], end, acked, ack start], ...]]}
    {"times": [...], "levels": [...], "now": sample, "last": the capture is over}

A reply is `{"error": words}`, which ends the exchange, or has `"put"`: a list of
`[start, end, annotation class id, [labels]]`. Hosts do not say when a capture ends, so a reply to
a decoder that reads pins also says when to write next:

    "wake"   at this sample, or null
    "quiet"  for each pin, once it has stayed [low, high] for this many samples, or null
"""

VERSION = 1  # of the messages; the client has its own copy, since the two can be installed apart
