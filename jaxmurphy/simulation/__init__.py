"""Monte Carlo studies: designs, configs, batches, their folder, and Slurm."""
