"""Plain PsychoPy, as a lab would write it: PORT SECONDS COUNT [MARKER_STREAM].

It sends COUNT codes, SECONDS apart, each from `callOnFlip`, and prints the time of each flip.
"""

import json
import os
import sys
import time

import serial
from psychopy import visual

port, seconds, count = serial.Serial(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
outlet, flips = None, []
if len(sys.argv) > 4:
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[4], "Markers", 1, 0, "int32", "bare"))
    outlet.wait_for_consumers(60)


def send() -> None:
    if outlet:
        flips.append(pylsl.local_clock())
    port.write(b"\x01")
    if outlet:
        outlet.push_sample([1])


height = int(os.environ.get("HEMOLOOP_BENCHMARK_WINDOW", 720))
window = visual.Window((height * 16 // 9, height), units="height", checkTiming=False)
cross = visual.TextStim(window, "+", height=0.05)
due = time.perf_counter()
for _ in range(count):
    window.callOnFlip(send)
    for _ in range(round(60 * seconds)):
        cross.draw()
        window.flip()
        due = max(due + 1 / 60, time.perf_counter())
        time.sleep(max(0.0, due - time.perf_counter()))
time.sleep(0.3)
print(json.dumps(flips))
