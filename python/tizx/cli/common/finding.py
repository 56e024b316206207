"""One line of a check-up, as `doctor` and `probe` print them."""

from collections.abc import Iterable
from typing import NamedTuple


class Finding(NamedTuple):
    check: str
    status: str  # ok, note (it works, but could be better) or problem
    detail: str
    fix: str = ""


def lines_of(findings: Iterable[Finding]) -> list[str]:
    lines = []
    for finding in findings:
        detail = "".join(c if c.isprintable() else " " for c in finding.detail)  # a device's words
        lines.append(f"{finding.status:8} {finding.check}: {detail}")
        lines += [f"{'':8} fix: {finding.fix}"] if finding.fix else []
    return lines
