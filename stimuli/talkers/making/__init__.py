"""Makes the built-in talkers: speak.py gives them voices, and film.py faces.

    python stimuli/talkers/making/speak.py speech    # in an environment of its own, with piper-tts
    python -m hemoloop.stimuli.talkers.making.film speech stimuli/talkers/clips

The faces and sentences are hemoloop's own, and the mouths follow the phonemes. Three Piper voices by
Bryce Beattie are shifted in pitch to make six: `ljspeech`, trained on the LJ Speech data set, and
`john` and `cori`, trained on LibriVox readings. Those recordings are in the public domain.
"""
