"""The region protocol's settings and helpers."""

from hemoloop.session.region.channels import Region, region_channels
from hemoloop.session.region.screens import Screens
from hemoloop.session.region.settings import RegionSettings
from hemoloop.session.region.trials import Trial, Trials

__all__ = ["Region", "RegionSettings", "Screens", "Trial", "Trials", "region_channels"]
