"""FAR, FRR and EER of people whom the model never saw.

Start at `headline.py`. `folds.py` trains the models, `ungated.py` measures the matcher alone, and
`end_to_end.py` what an app meets.
"""
