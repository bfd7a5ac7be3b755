"""What stands between the rows and a result: the plan of what to sum, and the sums."""
