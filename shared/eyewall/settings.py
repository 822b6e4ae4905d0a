"""Settings, read from `EYEWALL_*` environment variables and checked at start."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class EnvironmentSettings(BaseSettings):
    """The base of every group of settings. A service with settings of its own declares them beside its stage."""

    model_config = SettingsConfigDict(env_prefix="EYEWALL_", env_ignore_empty=True, frozen=True)


class Settings(EnvironmentSettings):
    """What every long-running process needs."""

    kafka_brokers: str = "127.0.0.1:9092"
    bind_address: str = "127.0.0.1"
    http_port: int = Field(default=8080, ge=0, le=65535)
    products_url: str | None = None
    sites_file: str | None = None
