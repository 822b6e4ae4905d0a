"""Positions of radars whose files carry none."""

from pydantic import BaseModel, ConfigDict, Field


class Site(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str = Field(min_length=1)
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=360)
    altitude_m: float | None = Field(default=None, ge=-500, le=9000)
    nyquist_ms: float | None = Field(default=None, gt=0, le=200)


def read_sites(uri: str) -> dict[str, Site]:
    """A CSV `site,lat,lon` (optionally `altitude_m,nyquist_ms`), by upper-case name."""
    import csv

    from eyewall.files import read_bytes

    rows = csv.DictReader(read_bytes(uri).decode().splitlines())
    return {r["site"].upper(): Site(name=r["site"], latitude=float(r["lat"]), longitude=float(r["lon"])) for r in rows}
