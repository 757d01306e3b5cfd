"""From a campaign to its decision and its approval values."""

from collections.abc import Callable

from cellctl import regulations
from cellctl.approval.campaign import Campaign
from cellctl.approval.r101 import vehicle_type
from cellctl.approval.result import Approval
from cellctl.approval.wltp import vehicle_family
from cellctl.approval.wltp.family import Line
from cellctl.regulations.approval import approval_rules
from cellctl.regulations.families import NEDC, WLTP, Family

APPROVERS: dict[Family, Callable[[Campaign, str], tuple[Approval, Line | None]]] = {
    WLTP: vehicle_family.approve,
    NEDC: vehicle_type.approve,
}


def approve(campaign: Campaign) -> tuple[Approval, Line | None]:
    """Decide on a campaign. The line is there if an accepted family of vehicles may be interpolated."""
    regulation = campaign.regulation or campaign.members["H"].tests[0].handoff.regulation
    approval_rules(regulation)  # refuses an edition that has none
    return APPROVERS[regulations.edition(regulation).family](campaign, regulation)
