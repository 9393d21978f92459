"""Tests of a whole system, and what its estimates imply."""

from simeq.inference.system.findings import autoregressive_findings, system_findings

__all__ = ["autoregressive_findings", "system_findings"]
