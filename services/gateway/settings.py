"""The section [gateway] of the config. docs/access.md explains each key."""

from typing import Annotated

from msgspec import Meta

from ...runtime.config import Section

Port = Annotated[int, Meta(ge=0, le=65535)]
HostName = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?\Z")]


class Settings(Section, frozen=True):
    port: Port | None = None
    lan: bool = False
    tokens: bool = False
    hosts: tuple[HostName, ...] = ()
    certificate: str | None = None
    key: str | None = None
    files: tuple[str, ...] = ()
    max_upload_mb: Annotated[float, Meta(gt=0, le=1e6)] = 2000.0
    alarms: tuple[str, ...] = (
        "asystole",
        "vf",
        "vt",
        "pause",
        "brady",
        "tachy",
        "af",
        "flutter",
        "svt",
        "av_block_2",
        "av_block_3",
        "noise",
    )
    osc_port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    osc_from: tuple[str, ...] = ("127.0.0.1",)

    @property
    def wants_tokens(self) -> bool:
        """A further host name means a proxy or a tunnel, and so callers who are not at this machine."""
        return self.lan or self.tokens or bool(self.hosts)

    @property
    def encrypted(self) -> bool:
        return self.lan or self.certificate is not None
