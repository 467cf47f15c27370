"""Run by `fst` as a script: lists a file's variables, or gives the changes of some."""

import json
import os
import pickle
import sys
from array import array
from typing import Any

_HIGH = str.maketrans("01zhlxuw-", "011100000")
_DRIVEN = str.maketrans("01zhlxuw-", "010100000")
_UNKNOWN = str.maketrans("01zhlxuw-", "000001111")


def _columns(signal: int, changes: Any) -> bytes:
    """Times, then the signal, then the high, driven and unknown bits, as 64-bit words."""
    times, values = zip(*changes, strict=True) if len(changes) else ((), ())
    words = array("Q", times) + array("Q", [signal]) * len(times)
    for table in (_HIGH, _DRIVEN, _UNKNOWN):
        bits = {
            value: int(value.lower().translate(table), 2)
            if isinstance(value, str)
            else (0 if table is _UNKNOWN else value)
            for value in set(values)
        }
        words.extend(map(bits.__getitem__, values))
    return words.tobytes()


def _answer(path: str, wanted: list[int] | None) -> object:
    import pywellen

    dump = pywellen.Waveform(path, multi_threaded=False)
    numbers: dict[str, int] = {}
    variables = [
        (numbers.setdefault(str(each.signal_id), len(numbers)), each) for each in dump.all_vars()
    ]
    by_signal = dict(variables)
    if wanted is not None:
        return [_columns(signal, by_signal[signal].signal) for signal in wanted]
    counts = {signal: len(each.signal) for signal, each in by_signal.items()}
    listed = [
        (each.full_name, str(each.var_type), each.bitwidth or 0, signal, counts[signal])
        for signal, each in variables
    ]
    scale = dump.timescale
    exponent = scale.unit.to_exponent() if scale else None
    return dump.version, None if exponent is None else (scale.factor, exponent), listed


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        # A damaged length field must not take the machine's memory.
        most = (1 << 30) + 500 * os.path.getsize(sys.argv[1])
        if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # pywellen prints its warnings to standard output, which is where the answer goes.
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)
        pickle.dump(_answer(sys.argv[1], json.load(sys.stdin)), output)
