"""Text in any script: Qt shapes it and breaks its lines, and PsychoPy places it."""
