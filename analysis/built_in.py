"""The analyses that come with hemoloop, each declared as a lab would declare its own."""

import importlib
import importlib.util
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from hemoloop.analysis.declaration import Analysis


@dataclass(frozen=True)
class Late:
    """A function under `hemoloop.analysis`, imported when it is called and not at launch."""

    path: str

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(f"hemoloop.analysis.{self.path.rpartition('.')[0]}")

    def __call__(self, *arguments: Any) -> Any:
        return getattr(self.module, self.path.rpartition(".")[2])(*arguments)


GENERIC = Analysis(
    findings=Late("protocols.generic.analyse"),
    group=Late("study.protocols.generic.summarise"),
)
ANGER = Analysis(
    findings=Late("protocols.anger.analyse"),
    checklist=Late("protocols.anger.checklist"),
    group=Late("study.protocols.asymmetry.summarise"),
    audit=Late("protocols.anger.audit"),
    shows=("VillainStory", "Villain"),
    exports=("blocks",),
)
RAPPORT = Analysis(
    findings=Late("protocols.rapport.analyse"),
    checklist=Late("protocols.rapport.checklist"),
    group=Late("study.protocols.asymmetry.summarise"),
    audit=Late("protocols.rapport.audit"),
    shows=("Agent",),
    exports=("blocks",),
)
HEURISTIC = Analysis(
    findings=Late("protocols.heuristic.analyse"),
    checklist=Late("protocols.heuristic.checklist"),
    group=Late("study.protocols.asymmetry.summarise"),
    audit=Late("protocols.heuristic.audit"),
    shows=("Triangle", "Solution"),
    exports=("blocks",),
)
VALENCE = Analysis(
    findings=Late("protocols.valence.analyse"),
    checklist=Late("protocols.valence.checklist.answers"),
    group=Late("study.protocols.valence.summarise"),
    audit=Late("protocols.valence.audit"),
    shows=("Slideshow",),
)
GRIP = Analysis(
    findings=Late("protocols.grip.analyse"),
    group=Late("study.protocols.grip.summarise"),
    audit=Late("protocols.grip.audit"),
    shows=("GripTarget",),
    exports=("hdf5",),
)
ROBOT = Analysis(
    findings=Late("protocols.robot.analyse"),
    group=Late("study.protocols.robot.summarise"),
    audit=Late("protocols.robot.audit"),
)
ATTENTION = Analysis(
    findings=Late("protocols.attention.analyse"),
    group=Late("study.protocols.attention.summarise"),
    audit=Late("protocols.attention.audit"),
)
REGION = Analysis(
    findings=Late("protocols.region.analyse"),
    checklist=Late("protocols.region.checklist.answers"),
    group=Late("study.protocols.region.summarise"),
    audit=Late("protocols.region.audit"),
)

# A run stores the name of the one that its script declared, so these names never change.
BUILT_IN = {
    "generic": GENERIC, "anger": ANGER, "rapport": RAPPORT, "heuristic": HEURISTIC,
    "valence": VALENCE, "grip": GRIP, "robot": ROBOT, "attention": ATTENTION, "region": REGION,
}  # fmt: skip
# Release 0.1's scripts declare no analysis, and have the one of their protocol's name. Each is known
# by the start of its SHA-256, with Unix and with Windows line ends.
RELEASE_0_1 = {
    "anger": ("9567ff7462b09b81", "4a79c534657b8849"),
    "rapport": ("8828a1bf5a6fa017", "01945e131afd75c4"),
    "heuristic": ("a6257125013d808b", "1a171396e3290113"),
    "valence": ("24be08cad4247645", "8711ece9a27b5e40"),
    "grip": ("f029405c76a9e7bf", "a4b172948633cb37"),
    "robot": ("6682f9e77e6f40e1", "7d3ef55c47b05aaf"),
    "attention": ("ec721e9748590d13", "d7ad15a4996cb5df"),
}


def name_of(analysis: Analysis) -> str | None:
    """None for a lab's own."""
    return next((name for name, own in BUILT_IN.items() if own is analysis), None)


def named(name: object) -> Analysis | None:
    """One of these, or a module that a lab has put in hemoloop.analysis.protocols."""
    if not (isinstance(name, str) and name.isidentifier()):
        return None
    if name not in BUILT_IN and importlib.util.find_spec(f"hemoloop.analysis.protocols.{name}"):
        findings = Late(f"protocols.{name}.analyse")
        if hasattr(findings.module, "analyse"):
            BUILT_IN[name] = Analysis(
                findings=findings, audit=getattr(findings.module, "audit", None)
            )
    return BUILT_IN.get(name)
