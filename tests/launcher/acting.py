"""What the launcher's tests share."""
import jobs
import support

ZWRUN = support.program("zwrun")
ACTOR = support.program("actor")
SUCCEED = ("attach", "finish")
HANG = "await=never"


def said(job):
    """Each rank's lines."""
    lines = {}
    for line in job.out.splitlines():
        rank, _, text = line.partition(" ")
        if rank.isdigit():
            lines.setdefault(int(rank), []).append(text)
    return lines


def await_pids(job, count):
    """By rank, once every LP has done its `pid` action."""
    jobs.until(lambda: len(said(job)) == count, f"{count} LPs to speak")
    return [int(lines[0]) for _, lines in sorted(said(job).items())]
