"""The tests, the ranking, the gains, the gate and the answer. They read a summary, and no rows."""
