"""The tables that a step prints."""

from collections.abc import Iterable

from fit.step import Job


def report(job: Job, lines: Iterable[str]) -> None:
    """Print some lines, and keep them as `report.txt` in the step's folder."""
    text = "".join(f"{line}\n" for line in lines)
    (job.output / "report.txt").write_text(text, "utf-8")
    print(text, end="")
