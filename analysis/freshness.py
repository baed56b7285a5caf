"""Whether a run's results.json is still what a new analysis would give."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.corrected import correction_results, correction_warnings
from hemoloop.recordings import layout
from hemoloop.recordings.cells import plain
from hemoloop.recordings.listing import Listing
from hemoloop.recordings.run import Run

_STAMP, _CHECKSUM = "fingerprint", "checksum"
_ALIGNED = "aligned-*"
_CODE = ("analysis", "decoders", "recordings")


def fingerprint(run: Run) -> str:
    """Changes with the run's files, its blinding, corrections, earlier sessions and the analysis code.

    It uses no file times, so a study that was copied or moved stays current.
    """
    facts: list[object] = [_code(), is_blind(run)]
    for folder in (part.folder for part in run.parts):
        for name in layout.session_file(folder).name, layout.LOG, layout.FEEDBACK:
            facts.append(_hash((folder / name).read_bytes()) if (folder / name).is_file() else None)
        facts += _sizes(folder, layout.RECORDING, _ALIGNED)
    return _hash(json.dumps([*facts, *circumstances(run)]).encode())


def circumstances(run: Run) -> list[object]:
    """All that the rest of its study has to do with a run's results."""
    facts: list[object] = [correction_results(run), correction_warnings(run)]
    listing, (participant, session) = Listing.around(run), run.label
    # A day's model may be trained on the days before it.
    for other in listing.counted if listing else ():
        is_own = other.label.participant.lower() == participant.lower()
        is_earlier = (
            other.meta["protocol"] == run.meta["protocol"] and other.label.session < session
        )
        for part in other.parts if is_own and is_earlier else ():
            facts += [other.address, *_sizes(part.folder, layout.LOG, layout.RECORDING, _ALIGNED)]
    return facts


def stamped(results: dict[str, Any], inputs: str) -> dict[str, Any]:
    """The stamp covers the results too, so a file that was edited is not reused."""
    text = json.dumps(results := plain(results))
    return results | {_STAMP: _hash((inputs + text).encode()), _CHECKSUM: _hash(text.encode())}


def was_edited(stored: dict[str, Any]) -> bool:
    """Whether results differ from what their analysis wrote. Release 0.1's cannot tell."""
    return _CHECKSUM in stored and stored[_CHECKSUM] != stamped(unstamped(stored), "")[_CHECKSUM]


def current_results(run: Run) -> dict[str, Any] | None:
    """The stored results, unless they are missing, damaged or out of date."""
    stored = _stored(run)
    return stored if stamped(unstamped(stored), fingerprint(run)) == stored else None


def are_unchanged(run: Run, results: dict[str, Any]) -> bool:
    """Whether new results say what the stored ones do, so that the run's report still holds."""
    return unstamped(_stored(run)) == unstamped(results)


def _stored(run: Run) -> dict[str, Any]:
    return read_results(run.folder / layout.RESULTS)


def read_results(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) else {}


def unstamped(results: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in results.items() if key not in (_STAMP, _CHECKSUM)}


def _sizes(folder: Path, *patterns: str) -> list[tuple[str, int]]:
    paths = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return [(path.name, path.stat().st_size) for path in paths]


@cache
def _code() -> str:
    root = Path(__file__).resolve().parents[1]
    paths = sorted(path.as_posix() for name in _CODE for path in (root / name).rglob("*.py"))
    return _hash(b"".join(Path(path).read_bytes().replace(b"\r", b"") for path in paths))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
