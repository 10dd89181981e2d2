"""One module for each kind of result. `view_choice.py` pairs them.

Each has `describe(result)`, which gives document blocks. One that can be plotted also has
`draw_axes(result, axes)` and `draw_figure(result, figure)`, and imports Matplotlib only there.
"""
