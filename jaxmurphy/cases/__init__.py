"""`Cases`, the checked data model, and the conversion of a user's arrays into it."""
