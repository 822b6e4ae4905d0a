"""The desk's settings."""

from eyewall.settings import EnvironmentSettings


class DeskSettings(EnvironmentSettings):
    products_url: str | None = None
    # For the demo and for exercises: the page says so, and its clock is the time of the newest data.
    desk_simulation: bool = False
