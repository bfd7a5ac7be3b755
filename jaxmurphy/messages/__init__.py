"""The wording of every note and warning. Each function here words one diagnostic."""
