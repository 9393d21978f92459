"""Figures: `charts` and `curve` say what is drawn, in the terms of `scene`; `draw` and `files` draw and store it."""
