"""The screens: the driver's aid, the operator's console and the dashboard."""
