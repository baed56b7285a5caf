"""Calibrated feedback on prefrontal asymmetry."""

from hemoloop.decoders.asymmetry import Asymmetry, AsymmetryOptions
from hemoloop.decoders.calibrated.feedback import CalibratedFeedback
from hemoloop.decoders.decoder import Reading
from hemoloop.recordings.streams import Samples, Span


class CalibratedAsymmetry(CalibratedFeedback):
    """`channels` is the left side and `minus` the right. It logs the plain asymmetry as well."""

    options: AsymmetryOptions

    def prepare(self, samples: Samples) -> None:
        self._asymmetry = Asymmetry(samples, self.options, self.rest, chooser=self, sides_only=True)
        super().prepare(samples)

    def decode(self, samples: Samples, span: Span) -> Reading:
        reading = super().decode(samples, span)
        if isinstance(self.control, str):
            return reading
        left, right = (side[-1] for side in self._asymmetry.left_and_right(span))
        return reading | {"asymmetry": left - right, "left": left, "right": right}
