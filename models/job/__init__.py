"""The job: programs, parts and passes, learnt from their repetition. docs/jobs.md explains it."""
