"""Line charts as plain data. Each is described once here, and drawn by either of two renderers.

`plots/draw_chart.py` draws a `Chart` with matplotlib, and `html/scripts/charts.js` draws it in a
browser. To add a chart, write one function that returns a `Chart`. Nothing here imports matplotlib.
"""
