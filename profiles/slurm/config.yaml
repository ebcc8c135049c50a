# `fairfield run --profile slurm`. docs/cluster.md says how to set an account and a partition.
executor: slurm
jobs: 200
cores: 1600       # in all, so that the cores of the login node do not cap a job's threads
retries: 2        # each attempt asks for twice the memory and time
latency-wait: 60  # seconds for a shared file system to show a job's files
slurm-init-seconds-before-status-checks: 5
slurm-pass-command-as-script: true  # or a shell would read the `$` in a name
