# ./run --profile envs/slurm
# Each rule states its own threads, memory and run time. Add your site's slurm_account and slurm_partition with
# --default-resources. On a cluster without accounting, add --slurm-status-command squeue.
executor: slurm
jobs: 50
latency-wait: 30
# Jobs of a few seconds are sent to the queue eight at a time.
groups:
  notebook: cases
  simulate: cases
  figure: drawing
  table: drawing
  standard_tables: drawing
group-components:
  cases: 8
  drawing: 8
# A group asks for at most this, and runs its jobs in turn.
cores: 2
set-resource-scopes:
  mem_mb: local
