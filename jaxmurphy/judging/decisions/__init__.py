"""Intervals that hold on new dates and under reruns, and the gate that reads them."""
