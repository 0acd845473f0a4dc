#!/bin/bash
# One recipe shared among the tasks of a job array:  sbatch slurm-array.sh recipe.toml
#
# The parts need no coordinator, and the last to finish completes the output. If some are killed or run
# out of time, submit the same command again. `gridet status recipe.toml` shows what is missing.
#SBATCH --job-name=gridet
#SBATCH --array=1-16
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=02:00:00

# The number of parts is stated here, so that resubmitting a few (--array=3,7) keeps the same shares.
PARTS=16

# With exec, SLURM's SIGTERM reaches gridet, which then stops cleanly.
exec gridet run "$1" --part "${SLURM_ARRAY_TASK_ID}/${PARTS}" --set run.memory=7GB
