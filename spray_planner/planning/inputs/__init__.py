"""What a plan is made from: the job's files, their digests, and the taught path."""
