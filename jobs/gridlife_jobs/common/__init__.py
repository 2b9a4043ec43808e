"""What every folder uses: the list of jobs, messages, digests and errors."""
