"""Clicks the console's buttons with the real mouse."""

import subprocess
import sys

from support import wait_for

if sys.platform == "win32":
    import windows_desktop

CONSOLE = "hemoloop console"
BUTTONS = {"pause": 1 / 8, "repeat": 3 / 8, "note": 5 / 8, "stop": 7 / 8, "approve": 1 / 2}


def xdotool(*arguments):
    done = subprocess.run(
        ["xdotool", *map(str, arguments)], capture_output=True, text=True, timeout=90
    )
    return done.stdout


def console_window():
    if sys.platform == "win32":
        return wait_for(lambda: windows_desktop.find(CONSOLE))
    # A search fails if another window closes meanwhile.
    search = "search", "--sync", "--onlyvisible", "--name", CONSOLE
    return wait_for(lambda: xdotool(*search).split())[-1]


def click(button):
    def place(width, height):
        return int(width * BUTTONS[button]), height - 28 - 44 * (button == "approve")

    window = console_window()
    if sys.platform == "win32":
        return windows_desktop.click(window, *place(*windows_desktop.size_of(window)))
    size = dict(line.split("=") for line in xdotool("getwindowgeometry", "--shell", window).split())
    x, y = place(int(size["WIDTH"]), int(size["HEIGHT"]))
    xdotool("mousemove", "--window", window, x, y, "click", 1)
