"""The default method: one model of the whole record. docs/model.md states it.

    reading = lasting level + random walk + what belongs to one round + noise

It is solved in two steps. `completion` fills each well's record from its own readings and from the changes of the
others, by the model of `in_time`. `predicting` then carries that table between the wells, by the variogram of
`in_space` and with the same weights in every period. Start reading at `solving.fitted` and `Solution.solved`.
"""
