"""Maximum-likelihood fits of functional responses to feeding trials. Nothing here runs agents.

`curves` gives a trial's expected outcome, `models` its likelihood, `estimate` the maximum, and `group`
the choice among models.
"""
