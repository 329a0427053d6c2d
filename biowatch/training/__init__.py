"""From labelled recordings to a model bundle.

Start at `recipe.py`, which fits the encoder, the recogniser, the back ends and the calibration in
turn. Every network is trained by `loop.py`.
"""
