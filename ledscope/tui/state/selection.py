"""Which chip, output, channel and finding the user has chosen."""

from collections.abc import Sequence

from ledscope.analysis.devices import Device


class Selection:
    """Each is an index into the scene's list of such things."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self.devices = devices
        self.chip = self.output = self.channel = self.finding = 0

    @property
    def device(self) -> Device:
        return self.devices[self.chip]

    def choose(self, chip: int, output: int | None = None) -> None:
        if self.devices:
            self.chip = chip % len(self.devices)
            wanted = self.output if output is None else output
            self.output = min(wanted, len(self.device.outputs) - 1)

    def step_output(self, steps: int) -> None:
        """Past a chip's first or last output, it goes on to the neighbouring chip."""
        if not self.devices:
            return
        chip, output = self.chip, self.output + steps
        while output < 0 and chip > 0:
            chip -= 1
            output += len(self.devices[chip].outputs)
        while output >= (count := len(self.devices[chip].outputs)) and chip + 1 < len(self.devices):
            chip, output = chip + 1, output - count
        self.choose(chip, max(0, output))
