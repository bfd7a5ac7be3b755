"""Warnings about a Monte Carlo study: its folder, its fits and its Slurm job."""

from jaxmurphy._utils.diagnostic import Kind, message


@message(Kind.WARNING)
def batch_file_damaged(file: str) -> str:
    """
    >>> print(batch_file_damaged("batches/0000001-0000020.npz"))
    batches/0000001-0000020.npz is damaged, so its replications count as not done.
    """
    return f"{file} is damaged, so its replications count as not done."


@message(Kind.WARNING)
def study_fits_unconverged(competitor: str, unconverged: int, fits: int) -> str:
    """
    >>> print(study_fits_unconverged("garch22", 12, 20000))
    12 of 20,000 fits for "garch22" did not converge, and kept the best parameters found.
    pvalues.csv counts them by replication.
    """
    return (
        f'{unconverged:,} of {fits:,} fits for "{competitor}" did not converge, and kept the best '
        "parameters found. pvalues.csv counts them by replication."
    )


@message(Kind.WARNING)
def slurm_release_failed(job: int, complaint: str) -> str:
    """
    >>> print(slurm_release_failed(7, "Socket timed out."))
    Slurm job 7 is still on hold, which will be tried again: Socket timed out.
    """
    return f"Slurm job {job} is still on hold, which will be tried again: {complaint}"


@message(Kind.WARNING)
def slurm_job_put_on_hold(job: int) -> str:
    """
    >>> print(slurm_job_put_on_hold(7))
    Slurm job 7 was put on hold, and waits for `scontrol release 7`.
    """
    return f"Slurm job {job} was put on hold, and waits for `scontrol release {job}`."


@message(Kind.WARNING)
def slurm_queue_unanswered(patience_minutes: float, complaint: str) -> str:
    """
    >>> print(slurm_queue_unanswered(15.0, "Socket timed out."))
    squeue failed, and gets 15 min more: Socket timed out.
    """
    return f"squeue failed, and gets {patience_minutes:g} min more: {complaint}"
