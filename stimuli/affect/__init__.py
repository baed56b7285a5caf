"""Pictures and music that evoke emotions, and the screens on which a child meets them."""

from hemoloop.stimuli.affect.pages import FaceScale, RestingPage, StoryPage, WaitingPage
from hemoloop.stimuli.affect.schedule import schedule as make_schedule
from hemoloop.stimuli.affect.slideshow import Bar, Gallery, Slideshow
from hemoloop.stimuli.affect.stimulus_set import StimulusSet

__all__ = [
    "Bar",
    "FaceScale",
    "Gallery",
    "RestingPage",
    "Slideshow",
    "StimulusSet",
    "StoryPage",
    "WaitingPage",
    "make_schedule",
]
